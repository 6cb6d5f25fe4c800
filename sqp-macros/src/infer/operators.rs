//! Binary operators, and the lifting of data that meets a vector or a struct of `Real`s in one.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::{BinOp, Expr};

use super::Pass;
use super::shape::Shape;
use super::syntax::{self, span_of};

/// The method behind an arithmetic operator, and whether the operator assigns.
pub(super) fn arithmetic(operator: BinOp) -> Option<(&'static str, bool)> {
    Some(match operator {
        BinOp::Add(_) => ("add", false),
        BinOp::Sub(_) => ("sub", false),
        BinOp::Mul(_) => ("mul", false),
        BinOp::Div(_) => ("div", false),
        BinOp::Rem(_) => ("rem", false),
        BinOp::AddAssign(_) => ("add_assign", true),
        BinOp::SubAssign(_) => ("sub_assign", true),
        BinOp::MulAssign(_) => ("mul_assign", true),
        BinOp::DivAssign(_) => ("div_assign", true),
        BinOp::RemAssign(_) => ("rem_assign", true),
        _ => return None,
    })
}

pub(super) fn is_comparison(operator: BinOp) -> bool {
    use BinOp::{Eq, Ge, Gt, Le, Lt, Ne};
    matches!(operator, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
}

impl Pass<'_> {
    pub(super) fn binary(&mut self, expression: &mut Expr) -> Shape {
        let Expr::Binary(binary) = expression else {
            return Shape::Data;
        };
        let left = self.referent(&mut binary.left).shape;
        let right = self.referent(&mut binary.right).shape;
        let has_real = left.is_real() || right.is_real();
        let operator = arithmetic(binary.op).map(|(name, _)| name);
        if let Some(method) = operator.and_then(|name| self.find_method(name, &left, Some(&right)))
        {
            return self.apply(
                &[method],
                [(&mut *binary.left, left), (&mut *binary.right, right)],
            );
        }
        if has_real && matches!(binary.op, BinOp::BitXor(_)) {
            self.fail(
                binary.op,
                "`^` is not a power in Rust; write `x.powi(2)` or `x.powf(2.5)`",
            );
        }
        if has_real {
            self.check_float(&binary.left);
            self.check_float(&binary.right);
            self.real_comparisons += usize::from(is_comparison(binary.op));
        }
        if operator.is_none() {
            return Shape::Discrete;
        }
        if self.may_need_fitting(&left, &right) {
            let (span, operator) = (span_of(&binary.left), binary.op);
            let sides = fitted(
                operator,
                &syntax::take(&mut binary.left),
                &syntax::take(&mut binary.right),
            );
            *expression = Expr::Verbatim(
                quote_spanned!(span=> (match #sides { (left, right) => left #operator right })),
            );
        }
        left.combine(&right)
    }

    /// Whether one side may be a vector or a struct of `Real`s, and the other data.
    pub(super) fn may_need_fitting(&self, left: &Shape, right: &Shape) -> bool {
        let is_compound = |shape: &Shape| shape.is_tainted() && !shape.is_real();
        let may_be_data = |shape: &Shape| {
            matches!(shape, Shape::Data | Shape::Float) || self.is_standalone && shape.is_tainted()
        };
        !self.frame.in_const
            && (is_compound(left) && may_be_data(right) || is_compound(right) && may_be_data(left))
    }
}

/// The pair of the two sides, each lifted if the operator needs that. `__sqp::operands` tells how.
pub(super) fn fitted(operator: BinOp, left: &impl ToTokens, right: &Expr) -> TokenStream {
    let span = span_of(&operator);
    let method = arithmetic(operator).map_or("", |(method, _)| method);
    let capitalised = |word: &str| word[..1].to_uppercase() + &word[1..];
    let name = Ident::new(
        &method.split('_').map(capitalised).collect::<String>(),
        span,
    );
    quote_spanned! {span=>
        __sqp::operands::operands::<__sqp::operands::#name, _, _>(#left, #right).fit().left().right()
    }
}
