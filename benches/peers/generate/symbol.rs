//! Symbolic expressions, in which equal subexpressions are one node, and their derivatives.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A node's number. Operands have lower numbers than their results.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub usize);

/// Numbers are kept as bits, so that nodes can be hashed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(u64),
    /// An element of the slice of that name.
    Input(&'static str, usize),
    Binary(char, Symbol, Symbol),
    Negative(Symbol),
    /// A method of `f64`.
    Call(&'static str, Symbol),
    Power(Symbol, u64),
}

thread_local! {
    static GRAPH: RefCell<(Vec<Node>, HashMap<Node, Symbol>)> = RefCell::default();
}

impl Symbol {
    pub fn new(node: Node) -> Self {
        GRAPH.with_borrow_mut(|(nodes, symbols)| {
            *symbols.entry(node).or_insert_with(|| {
                nodes.push(node);
                Self(nodes.len() - 1)
            })
        })
    }

    pub fn node(self) -> Node {
        GRAPH.with_borrow(|(nodes, _)| nodes[self.0])
    }

    pub fn constant(self) -> Option<f64> {
        match self.node() {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn operands(self) -> Vec<Self> {
        match self.node() {
            Node::Constant(_) | Node::Input(..) => vec![],
            Node::Binary(_, a, b) => vec![a, b],
            Node::Negative(a) | Node::Call(_, a) | Node::Power(a, _) => vec![a],
        }
    }

    /// The derivative with respect to each of the operands.
    fn partials(self) -> Vec<Self> {
        let one = Self::from(1.0);
        match self.node() {
            Node::Constant(_) | Node::Input(..) => vec![],
            Node::Binary('+', ..) => vec![one, one],
            Node::Binary('-', ..) => vec![one, -one],
            Node::Binary('*', a, b) => vec![b, a],
            Node::Binary('/', _, b) => vec![1.0 / b, -self * (1.0 / b)],
            Node::Negative(_) => vec![-one],
            Node::Call("sin", a) => vec![a.cos()],
            Node::Call("cos", a) => vec![-a.sin()],
            Node::Call("exp", _) => vec![self],
            Node::Call("ln", a) => vec![1.0 / a],
            Node::Call("sqrt", _) => vec![0.5 * (1.0 / self)],
            // This form reuses the power. Every base is bounded away from zero.
            Node::Power(a, bits) => vec![f64::from_bits(bits) * self * (1.0 / a)],
            Node::Binary(..) | Node::Call(..) => unreachable!("no other operation is made"),
        }
    }

    /// The derivatives with respect to `variables`, by one reverse sweep.
    pub fn gradient(self, variables: &[Self]) -> Vec<Self> {
        let mut adjoints = HashMap::from([(self, Self::from(1.0))]);
        for symbol in ancestors(&[self], &BTreeSet::new()).into_iter().rev() {
            let adjoint = adjoints[&symbol];
            for (operand, partial) in symbol.operands().into_iter().zip(symbol.partials()) {
                let sum = adjoints.entry(operand).or_insert(Self::from(0.0));
                *sum = *sum + adjoint * partial;
            }
        }
        let of = |variable| adjoints.get(variable).copied().unwrap_or(Self::from(0.0));
        variables.iter().map(of).collect()
    }

    pub fn powi(self, exponent: u32) -> Self {
        match exponent {
            0 => Self::from(1.0),
            _ if exponent % 2 == 1 => self * self.powi(exponent - 1),
            _ => self.powi(exponent / 2) * self.powi(exponent / 2),
        }
    }

    pub fn powf(self, exponent: f64) -> Self {
        Self::new(Node::Power(self, exponent.to_bits()))
    }

    pub fn cbrt(self) -> Self {
        self.powf(1.0 / 3.0)
    }

    /// `a operator b`, without the operations that 0 and 1 make needless.
    fn combine(operator: char, a: Self, b: Self) -> Self {
        match (operator, a.constant(), b.constant()) {
            ('+', Some(a), Some(b)) => Self::from(a + b),
            ('*', Some(a), Some(b)) => Self::from(a * b),
            ('+' | '-', _, Some(0.0)) | ('*' | '/', _, Some(1.0)) | ('*', Some(0.0), _) => a,
            ('+', Some(0.0), _) | ('*', Some(1.0), _) | ('*', _, Some(0.0)) => b,
            ('-', Some(0.0), _) | ('*', Some(-1.0), _) => -b,
            ('*', _, Some(-1.0)) => -a,
            ('+' | '*', ..) => Self::new(Node::Binary(operator, a.min(b), a.max(b))),
            _ => Self::new(Node::Binary(operator, a, b)),
        }
    }
}

/// `results` and all that they are computed from, not looking behind the `known` nodes.
pub fn ancestors(results: &[Symbol], known: &BTreeSet<Symbol>) -> BTreeSet<Symbol> {
    let (mut found, mut pending) = (BTreeSet::new(), results.to_vec());
    while let Some(symbol) = pending.pop() {
        if found.insert(symbol) && !known.contains(&symbol) {
            pending.extend(symbol.operands());
        }
    }
    found
}

impl From<f64> for Symbol {
    fn from(value: f64) -> Self {
        Self::new(Node::Constant(value.to_bits()))
    }
}

impl Neg for Symbol {
    type Output = Self;

    fn neg(self) -> Self {
        match self.node() {
            Node::Constant(bits) => Self::from(-f64::from_bits(bits)),
            Node::Negative(a) => a,
            _ => Self::new(Node::Negative(self)),
        }
    }
}

macro_rules! calls {
    ($($method:ident)*) => {
        impl Symbol {
            $(pub fn $method(self) -> Self {
                Self::new(Node::Call(stringify!($method), self))
            })*
        }
    };
}

calls!(sin cos exp ln sqrt);

macro_rules! operators {
    ($($name:ident $method:ident $sign:literal),*) => {$(
        impl<T: Into<Symbol>> $name<T> for Symbol {
            type Output = Symbol;

            fn $method(self, other: T) -> Symbol {
                Symbol::combine($sign, self, other.into())
            }
        }

        impl $name<Symbol> for f64 {
            type Output = Symbol;

            fn $method(self, other: Symbol) -> Symbol {
                Symbol::combine($sign, self.into(), other)
            }
        }
    )*};
}

operators!(Add add '+', Sub sub '-', Mul mul '*', Div div '/');
