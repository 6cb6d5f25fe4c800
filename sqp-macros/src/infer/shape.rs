//! What the macro knows of a value's type: where in it a `Real` sits.

use super::site::{Place, Site};

/// Deeper nesting than this comes only from a recursive type.
const MAX_DEPTH: usize = 8;

/// The longest tuple that can be lifted as a whole.
pub(super) const MAX_FIELDS: usize = 8;

/// Shared references and boxes have the shape of what they point to.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    /// No value yet: the result of `return`, or the entries of `Vec::new()`.
    #[default]
    Never,
    /// Data of any type.
    Data,
    /// Data that is an `f64`.
    Float,
    /// Data with no `f64` in it.
    Discrete,
    Real(Dependence),
    /// What outside code made from a `Real`. It is `lifted` if it must agree with data, so that
    /// every `f64` in it has to become a `Real`.
    Unknown {
        lifted: bool,
        dependence: Dependence,
    },
    /// An array, slice, `Vec`, map, iterator, range, `Option` or `Result`.
    Many(Box<Shape>),
    Tuple(Vec<Shape>),
    /// A struct or an enum of the model's own, whose fields have sites.
    Record(Site),
    /// A function with one of these signatures.
    Function(Vec<Site>),
    /// A mutable reference to one of these places.
    Mutable(Vec<Place>),
}

/// Whether a `Real` depends on a variable. Misuse is a compile error only where it is certain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Dependence {
    Possible,
    Certain,
}

impl Shape {
    pub(super) const UNKNOWN: Self = Self::unknown(Dependence::Possible);
    pub(super) const LIFTED: Self = Self::Unknown {
        lifted: true,
        dependence: Dependence::Possible,
    };
    pub(super) const REAL: Self = Self::Real(Dependence::Possible);
    pub(super) const VARIABLE: Self = Self::Real(Dependence::Certain);

    pub(super) const fn unknown(dependence: Dependence) -> Self {
        Self::Unknown {
            lifted: false,
            dependence,
        }
    }

    /// The strongest claim of any part.
    pub(super) fn dependence(&self) -> Dependence {
        if self.any(&|leaf| *leaf != leaf.doubted()) {
            Dependence::Certain
        } else {
            Dependence::Possible
        }
    }

    pub(super) fn many(self) -> Self {
        Self::Many(Box::new(self))
    }

    pub(super) fn is_real(&self) -> bool {
        matches!(self, Self::Real(_))
    }

    pub(super) fn is_unknown(&self) -> bool {
        matches!(self, Self::Unknown { .. })
    }

    /// Whether `test` holds for some part that has no parts of its own.
    pub(super) fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        match self {
            Self::Many(element) => element.any(test),
            Self::Tuple(fields) => fields.iter().any(|field| field.any(test)),
            leaf => test(leaf),
        }
    }

    /// The same structure with `change` applied to the parts that have no parts of their own.
    pub(super) fn map(&self, change: &dyn Fn(&Self) -> Self) -> Self {
        self.map_to_depth(change, MAX_DEPTH)
    }

    fn map_to_depth(&self, change: &dyn Fn(&Self) -> Self, depth: usize) -> Self {
        let inner = |part: &Self| part.map_to_depth(change, depth - 1);
        match self {
            Self::Many(_) | Self::Tuple(_) if depth == 0 => self.opaque(),
            Self::Many(element) => inner(element).many(),
            Self::Tuple(fields) => Self::Tuple(fields.iter().map(inner).collect()),
            leaf => change(leaf),
        }
    }

    pub(super) fn is_tainted(&self) -> bool {
        self.any(&|leaf| leaf.is_real() || leaf.is_unknown())
    }

    /// Whether it is data through and through, of which the code needs no rewriting.
    pub(super) fn is_plain(&self) -> bool {
        !self.any(&|leaf| {
            !matches!(
                leaf,
                Self::Never | Self::Data | Self::Float | Self::Discrete
            )
        })
    }

    /// The same, with no claim that anything certainly depends on a variable.
    pub(super) fn doubted(&self) -> Self {
        self.map(&|leaf| match *leaf {
            Self::Real(_) => Self::REAL,
            Self::Unknown { lifted, .. } => Self::Unknown {
                lifted,
                dependence: Dependence::Possible,
            },
            _ => leaf.clone(),
        })
    }

    /// Something made from this in a way that we do not follow.
    pub(super) fn opaque(&self) -> Self {
        match self {
            Self::Never => Self::Never,
            _ if self.is_tainted() || self.any(&|leaf| matches!(leaf, Self::Record(_))) => {
                Self::unknown(self.dependence())
            }
            _ => Self::Data,
        }
    }

    pub(super) fn element(&self) -> Self {
        match self {
            Self::Many(element) => (**element).clone(),
            Self::Unknown { .. } | Self::Discrete => self.clone(),
            _ => self.opaque(),
        }
    }

    pub(super) fn field(&self, index: usize) -> Self {
        match self {
            Self::Tuple(fields) => fields.get(index).cloned().unwrap_or_default(),
            Self::Unknown { .. } => self.clone(),
            _ => self.opaque(),
        }
    }

    /// The shape to which both can be lifted.
    pub(super) fn join(&self, other: &Self) -> Self {
        self.join_ordered(other)
            .or_else(|| other.join_ordered(self))
            .unwrap_or_else(|| match self.is_tainted() || other.is_tainted() {
                true => Self::Unknown {
                    lifted: true,
                    dependence: self.dependence().max(other.dependence()),
                },
                false => Self::Data,
            })
    }

    fn join_ordered(&self, other: &Self) -> Option<Self> {
        use Shape::{
            Data, Discrete, Float, Function, Many, Mutable, Never, Real, Record, Tuple, Unknown,
        };
        Some(match (self, other) {
            _ if self == other => self.clone(),
            (_, Never) => self.clone(),
            (Unknown { .. }, Unknown { .. }) if self.doubted() == *other => self.clone(),
            (Real(a), Real(b)) => Real(*a.max(b)),
            (Real(_), Data | Float | Discrete | Unknown { .. })
            | (Float, Data)
            | (Discrete | Record(_) | Function(_) | Mutable(_), Data | Unknown { .. }) => {
                self.clone()
            }
            (Unknown { .. }, Float) => Self::REAL,
            (Many(element), Many(_) | Data | Unknown { .. }) => {
                element.join(&other.element()).many()
            }
            (Tuple(fields), Tuple(others)) if fields.len() < others.len() => return None,
            (Tuple(fields), Tuple(_) | Data | Unknown { .. }) => {
                let fields = fields.iter().enumerate();
                Tuple(
                    fields
                        .map(|(i, field)| field.join(&other.field(i)))
                        .collect(),
                )
            }
            (Record(a), Record(b)) => Record(*a.min(b)),
            (Record(_) | Mutable(_), Many(_) | Tuple(_) | Float | Real(_) | Discrete)
            | (Mutable(_), Record(_)) => self.clone(),
            (Function(a), Function(b)) => Function(union(a, b)),
            (Mutable(a), Mutable(b)) => Mutable(union(a, b)),
            _ => return None,
        })
    }

    /// The result of arithmetic on the two.
    pub(super) fn combine(&self, other: &Self) -> Self {
        let either = |test: fn(&Self) -> bool| test(self) || test(other);
        if either(|shape| matches!(shape, Self::Many(_) | Self::Tuple(_) | Self::Record(_))) {
            self.opaque().join(&other.opaque()).opaque()
        } else if either(Self::is_real) && !either(Self::is_unknown) {
            self.join(other)
        } else if either(|shape| *shape == Self::Discrete) {
            Self::Discrete
        } else if either(Self::is_unknown) {
            // It may be a vector type with operators of its own.
            Self::unknown(self.dependence().max(other.dependence()))
        } else {
            self.join(other).join(&Self::Data)
        }
    }
}

fn union<T: Ord + Clone>(a: &[T], b: &[T]) -> Vec<T> {
    let mut all = [a, b].concat();
    all.sort();
    all.dedup();
    all
}
