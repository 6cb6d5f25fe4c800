//! Gives the type `Real` to the values that depend on a variable.

use syn::visit_mut::{self, VisitMut};
use syn::{ExprMethodCall, Result, parse_quote};

use crate::statement::Model;

pub(crate) fn rewrite(mut model: Model) -> Result<Model> {
    Totals.visit_block_mut(&mut model.body);
    Ok(model)
}

struct Totals;

impl VisitMut for Totals {
    fn visit_expr_method_call_mut(&mut self, call: &mut ExprMethodCall) {
        visit_mut::visit_expr_method_call_mut(self, call);
        if call.method == "sum" || call.method == "product" {
            call.turbofish = Some(parse_quote!(::<__sqp::Real>));
        }
    }
}
