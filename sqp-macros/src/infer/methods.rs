//! Method calls. The methods of slices, iterators and `Option` are known by name.

use quote::quote_spanned;
use syn::{Expr, ExprMethodCall, GenericArgument};

use super::collections::view;
use super::lift::total;
use super::macros::formatting;
use super::namesakes::is_storing;
use super::shape::Shape;
use super::store::Located;
use super::syntax::{has_call, span_of};
use super::{Pass, numeric, real_method};
use crate::tokens::mentions;

impl Pass<'_> {
    pub(super) fn method_call(&mut self, expression: &mut Expr) -> Shape {
        let Expr::MethodCall(call) = expression else {
            return Shape::Data;
        };
        let name = call.method.to_string();
        let receiver = self.referent(&mut call.receiver);
        if name == "pow" && receiver.shape.is_real() {
            let message = "floats have no `pow`; write `powi(2)` or `powf(2.5)`";
            self.fail(&call.method, message);
        }
        if name == "to_string" && call.args.is_empty() && receiver.shape.is_tainted() {
            let span = span_of(&call.method);
            let formatting = formatting(&name, span);
            *expression = Expr::Verbatim(quote_spanned!(span=> #formatting.of(#call)));
            // The one site that any method call takes.
            self.site();
            return Shape::Discrete;
        }
        // How the arguments are visited depends on the receiver's shape.
        self.with_own_sites(|pass| {
            let Expr::MethodCall(call) = expression else {
                return Shape::Data;
            };
            match pass.known_method(&name, call, &receiver) {
                Some(shape) if is_untyped_total(call) && shape.is_real() => {
                    total(expression);
                    shape
                }
                Some(shape) => pass.turbofish(call, shape),
                None => pass.foreign_method(expression, &receiver),
            }
        })
    }

    fn foreign_method(&mut self, expression: &mut Expr, receiver: &Located) -> Shape {
        let shapes = self.foreign_arguments(expression);
        if let Expr::MethodCall(call) = expression
            && self.trait_methods.contains(&call.method)
            && self.made_from(&shapes).is_unknown()
        {
            call.method = real_method(&call.method);
        }
        let result = self.foreign_call(expression, &receiver.shape, shapes);
        if receiver.shape == Shape::Data {
            assume_data_before_cast(expression);
        }
        // An outside collection may keep what it is given.
        let is_mutable = |place| self.local_at(place).is_some_and(|local| local.is_mutable);
        let was_data = matches!(
            receiver.shape,
            Shape::Data | Shape::Unknown { lifted: true, .. }
        );
        if result.is_unknown() && was_data && receiver.places.iter().any(is_mutable) {
            self.store.write(receiver, &result);
        }
        result
    }

    fn known_method(
        &mut self,
        name: &str,
        call: &mut ExprMethodCall,
        receiver: &Located,
    ) -> Option<Shape> {
        let shape = &receiver.shape;
        if let Some(method) = self.find_method(name, shape, None) {
            let mut arguments = vec![(&mut *call.receiver, shape.clone())];
            arguments.extend(self.arguments(&mut call.args));
            return Some(self.apply(&[method], arguments));
        }
        if numeric::arity(name) == Some(call.args.len())
            && !matches!(shape, Shape::Many(_) | Shape::Tuple(_) | Shape::Record(_))
        {
            return Some(self.numeric_method(call, shape));
        }
        if self.is_namesake(name, call, receiver) {
            return None;
        }
        if let Some(result) = view(name, call.args.len(), receiver) {
            // Outside code gives `Real`s in any case, and its arguments may need converting.
            if shape.is_unknown() && !call.args.is_empty() {
                return None;
            }
            let arguments = self.arguments(&mut call.args);
            // `table.get(x)` and `table.get(&point)` are no methods of a slice.
            let is_foreign = !name.starts_with("contains")
                && arguments.iter().any(|(_, given)| {
                    given.is_real() || name == "get" && *shape == Shape::Data && given.is_tainted()
                });
            let is_range =
                matches!(&arguments[..], [(_, Shape::Many(_))]) && name.starts_with("get");
            return Some(match () {
                () if is_foreign => Shape::UNKNOWN,
                () if is_range && name == "get" => shape.clone().many(),
                () if is_range => receiver.clone().borrowed().many(),
                () => result,
            });
        }
        let result =
            (self.adaptor(name, call, shape)).or_else(|| self.combining(name, call, receiver))?;
        // A user's `push` or `extend` may return a number.
        let may_be_number = result == Shape::Discrete && self.has_outside_type(receiver);
        Some(if may_be_number && is_storing(name) {
            shape.opaque()
        } else {
            result
        })
    }

    /// Applies and rewrites the type in `sum::<f64>()` or `collect::<Vec<f64>>()`.
    fn turbofish(&mut self, call: &mut ExprMethodCall, shape: Shape) -> Shape {
        let is_total = call.method == "sum" || call.method == "product";
        let argument = call
            .turbofish
            .as_mut()
            .and_then(|turbofish| turbofish.args.first_mut());
        match argument {
            Some(GenericArgument::Type(annotation))
                if is_total || call.method == "collect" || call.method == "fold" =>
            {
                let declared = self.declared(annotation, &shape);
                self.retype(annotation, &declared);
                if call.method == "collect" && shape.is_tainted() {
                    self.lift_items(&mut call.receiver, &shape.element(), &declared.element());
                }
                declared
            }
            _ => shape,
        }
    }
}

/// Whether this is a `sum()` or `product()` that names no type.
pub(super) fn is_untyped_total(call: &ExprMethodCall) -> bool {
    call.turbofish.is_none()
        && call.args.is_empty()
        && (call.method == "sum" || call.method == "product")
}

/// Makes `f64` the type that `data.cast::<Real>()` converts from, where nothing else has said so:
/// nalgebra leaves it open in `Vector3::z_axis()`.
fn assume_data_before_cast(expression: &mut Expr) {
    if let Expr::MethodCall(call) = &*expression
        && call.method == "cast"
        && mentions(&call.turbofish, &["Real"])
        && !has_call(&call.receiver)
    {
        let (span, data) = (span_of(call), &call.receiver);
        let hint = quote_spanned!(span=> if false { let _ = __sqp::lift::<__sqp::All, _>(&#data).done(); });
        *expression = Expr::Verbatim(quote_spanned!(span=> __sqp::identity((#hint, #call).1)));
    }
}
