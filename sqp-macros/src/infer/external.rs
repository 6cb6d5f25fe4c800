//! `external(&inputs, code)`, whose code stays on `f64` although its inputs are variables.

use quote::quote_spanned;
use syn::{Expr, ExprCall, Path};

use super::Pass;
use super::scope::{Binding, Layout};
use super::shape::{Dependence, Shape};
use super::syntax::{self, bare_mut, path_of, segment, span_of};
use crate::tokens::{bare, site};

impl Pass<'_> {
    /// Only code that the model itself writes needs this. Any other passes as any argument does.
    pub(super) fn call_external(&mut self, path: &Path, call: &mut ExprCall) -> Option<Shape> {
        let is_external = matches!(&*segment(path, 0), "external" | "external_with_gradient");
        let mut arguments: Vec<&mut Expr> = call.args.iter_mut().collect();
        let [inputs, code] = &mut arguments[..] else {
            return None;
        };
        if !is_external || !self.is_own_function(code) {
            return None;
        }
        if self.row_layout(inputs) == Some(Layout::ArrayRows) {
            syntax::borrow(inputs);
        }
        let inputs = self.expression(inputs);
        let result = self.result_of(code, &[Shape::Float.many(), Shape::Float.many()]);
        if result.dependence() == Dependence::Certain {
            let message = "the code given to `external` must not use a variable directly; \
                add it to the inputs, as in `external(&[a, b], |v| function(v[0], v[1]))`";
            self.fail(&code, message);
        } else if let (true, Expr::Closure(closure)) = (result.is_tainted(), bare_mut(code)) {
            let span = span_of(&closure.body);
            let (body, site) = (syntax::take(&mut closure.body), site(span));
            closure.output = syn::ReturnType::Default;
            *closure.body = Expr::Verbatim(quote_spanned!(span=> __sqp::lowered(#body, #site)));
        }
        Some(self.made_from([&inputs]))
    }

    fn is_own_function(&self, code: &Expr) -> bool {
        match bare(code) {
            Expr::Closure(_) => true,
            Expr::Reference(reference) => self.is_own_function(&reference.expr),
            other => matches!(
                path_of(other).and_then(|path| self.scope.find_path(path)),
                Some(Binding::Routine(_) | Binding::Local(_))
            ),
        }
    }
}
