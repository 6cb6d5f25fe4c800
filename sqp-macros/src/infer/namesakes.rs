//! Methods of the user's own types that have the name of one in the standard library.
//!
//! Only the compiler knows the type of a value from outside the model. So a call on such a value
//! counts as outside code wherever that serves both readings, or the standard one cannot be meant.

use syn::{Expr, ExprMethodCall, Lit};

use super::Pass;
use super::locals::{Form, Local};
use super::operators::arithmetic;
use super::scope::Binding;
use super::shape::Shape;
use super::store::Located;
use super::syntax::path_of;
use crate::tokens::bare;

/// The methods that put one value into their receiver.
#[rustfmt::skip]
const STORING: [&str; 8] = [
    "push", "push_back", "push_front", "fill", "insert", "resize", "set", "replace",
];

/// The other methods that take a float.
const TAKING_FLOATS: [&str; 4] = ["unwrap_or", "then_some", "or_insert", "get_or_insert"];

/// Those of the methods that take a function whose names also suit a method on numbers.
#[rustfmt::skip]
const TAKING_FUNCTIONS: [&str; 12] = [
    "map", "filter", "fold", "reduce", "scan", "find", "position", "partition", "inspect", "then",
    "any", "all",
];

/// The methods that give an integer or nothing, where a user's may give a `Real`: a vector's length.
const MEASURING: [&str; 5] = ["len", "count", "keys", "clear", "reverse"];

/// Whether the standard method of this name puts values into its receiver, and returns nothing.
pub(super) fn is_storing(name: &str) -> bool {
    STORING.contains(&name) || matches!(name, "extend" | "append")
}

impl Pass<'_> {
    /// Whether a call that has the name of a collection's method is to be taken as outside code.
    pub(super) fn is_namesake(
        &self,
        name: &str,
        call: &ExprMethodCall,
        receiver: &Located,
    ) -> bool {
        if !self.has_outside_type(receiver) {
            return false;
        }
        let form = self.form(&call.receiver);
        // Outside code that holds `Real`s already needs no change of its type.
        let holds_reals = receiver.shape.is_unknown();
        // An iterator is made on the spot, as a rule.
        let is_name = matches!(bare(&call.receiver), Expr::Path(_));
        match call.args.last() {
            _ if form == Form::Struct => true,
            None => MEASURING.contains(&name) && !matches!(receiver.shape, Shape::Many(_)),
            Some(_) if STORING.contains(&name) => {
                holds_reals || name == "set" || self.is_read_only(&call.receiver, receiver)
            }
            Some(_) if name == "zip" && holds_reals && is_name => true,
            Some(Expr::Closure(_)) if name == "map" && holds_reals && is_name => true,
            Some(other) if matches!(name, "chain" | "zip") => {
                let is_given_struct = matches!(bare(other), Expr::Reference(other)
                    if self.form(&other.expr).is_of_named_type());
                // An iterator from outside the model could not be moved.
                form == Form::Built
                    || is_name && (is_given_struct || receiver.places.is_empty())
                    || self.is_float(other)
            }
            // Outside code may be given a borrowed function as well.
            Some(Expr::Reference(_)) if TAKING_FUNCTIONS.contains(&name) && holds_reals => true,
            Some(last) if TAKING_FUNCTIONS.contains(&name) && self.is_list(last) => true,
            Some(last) => !TAKING_FLOATS.contains(&name) && self.is_float(last),
        }
    }

    /// Whether a value came from outside code, whatever has been stored in it since.
    pub(super) fn has_outside_type(&self, value: &Located) -> bool {
        let is_outside = |shape: &Shape| matches!(shape, Shape::Data | Shape::Unknown { .. });
        match &value.places[..] {
            [place] if matches!(value.shape, Shape::Many(_)) => self
                .local_at(place)
                .is_some_and(|local| is_outside(&local.given)),
            _ => is_outside(&value.shape),
        }
    }

    /// Whether nothing that is stored in a value can reach the model's other code.
    fn is_read_only(&self, value: &Expr, located: &Located) -> bool {
        let is_fixed =
            |local: &Local| !local.is_mutable && !matches!(local.given, Shape::Mutable(_));
        located.places.is_empty() || self.local_named(value).is_some_and(is_fixed)
    }

    /// Whether an expression that has not been analysed yet is evidently a float.
    fn is_float(&self, value: &Expr) -> bool {
        match bare(value) {
            Expr::Lit(literal) => matches!(literal.lit, Lit::Float(_)),
            Expr::Unary(unary) => self.is_float(&unary.expr),
            Expr::Binary(binary) => {
                arithmetic(binary.op).is_some()
                    && (self.is_float(&binary.left) || self.is_float(&binary.right))
            }
            other => matches!(self.named_shape(other), Shape::Float | Shape::Real(_)),
        }
    }

    /// Likewise for a list or a struct of numbers, which is no function.
    fn is_list(&self, value: &Expr) -> bool {
        match bare(value) {
            Expr::Reference(reference) => self.is_list(&reference.expr),
            Expr::Array(_) | Expr::Struct(_) => true,
            other => matches!(self.named_shape(other), Shape::Many(_)),
        }
    }

    /// The shape of a name or of one of its entries.
    fn named_shape(&self, value: &Expr) -> Shape {
        match bare(value) {
            Expr::Index(entry) if !matches!(bare(&entry.index), Expr::Range(_)) => {
                self.named_shape(&entry.expr).element()
            }
            other => match path_of(other).and_then(|path| self.scope.find_path(path)) {
                Some(Binding::Local(site) | Binding::Block(site, _)) => self.store.read(site),
                _ => Shape::Data,
            },
        }
    }
}
