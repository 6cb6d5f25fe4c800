//! A parsed model: Rust code in which a marker stands for each statement of our own.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;
use syn::{Block, Expr, Lit};

/// The name of the function whose calls stand for our statements.
const MARKER: &str = "__sqp_statement";

/// The body of one `model!`.
pub(crate) struct Model {
    pub(crate) moves: bool,
    /// Statement `k` appears here as a call of the marker with `k` and then its expressions, so
    /// that whatever visits Rust code also visits those.
    pub(crate) body: Block,
    pub(crate) statements: Vec<Statement>,
}

/// One of our statements, without its expressions.
pub(crate) struct Statement {
    pub(crate) keyword: Span,
    pub(crate) kind: Kind,
}

pub(crate) enum Kind {
    /// Its expressions are the lengths and then the clauses.
    Declaration(Declaration),
    Objective {
        maximize: bool,
    },
    /// Its expressions are the two or three sides.
    Constraint(Constraint),
}

pub(crate) struct Declaration {
    pub(crate) name: Ident,
    pub(crate) is_parameter: bool,
    pub(crate) rank: usize,
    pub(crate) clauses: Vec<Clause>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Clause {
    Lower,
    Upper,
    Range,
    Start,
    Size,
    Value,
}

pub(crate) struct Constraint {
    pub(crate) name: Option<Ident>,
    pub(crate) source: String,
    pub(crate) relation: Relation,
    /// Whether it stands in a loop, a branch or a function.
    pub(crate) indexed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

/// The call that stands for statement `index`.
pub(crate) fn marker(index: usize, expressions: &[TokenStream], span: Span) -> TokenStream {
    let (marker, index) = (Ident::new(MARKER, span), Literal::usize_unsuffixed(index));
    quote!(#marker(#index #(, #expressions)*))
}

/// The statement that `expression` stands for, if it is a marker.
pub(crate) fn marked(expression: &Expr) -> Option<usize> {
    let Expr::Call(call) = expression else {
        return None;
    };
    match (&*call.func, call.args.first()?) {
        (Expr::Path(function), Expr::Lit(index)) if function.path.is_ident(MARKER) => {
            match &index.lit {
                Lit::Int(index) => index.base10_parse().ok(),
                _ => None,
            }
        }
        _ => None,
    }
}
