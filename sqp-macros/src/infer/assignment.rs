//! Assignments, through which a `Real` reaches back to the declaration of a local.

use quote::quote_spanned;
use syn::{Expr, ExprAssign};

use super::Pass;
use super::operators::{arithmetic, fitted};
use super::scope::Binding;
use super::shape::Shape;
use super::store::Located;
use super::syntax::{self, bare_mut, has_call, path_of, span_of};
use crate::tokens::bare;

impl Pass<'_> {
    pub(super) fn assignment(&mut self, assignment: &mut ExprAssign) -> Shape {
        let value = self.expression(&mut assignment.right);
        let target = self.assign(&mut assignment.left, &value);
        let is_outside_field =
            is_field(&assignment.left) && matches!(target, Shape::Unknown { lifted: false, .. });
        if is_outside_field || target.is_unknown() && value == Shape::Float {
            self.fit(&mut assignment.right, &value);
        } else {
            self.lift(&mut assignment.right, &value, &target);
        }
        Shape::Discrete
    }

    /// Writes `value` to the left side, which may take it apart. Returns the shape to lift it to.
    fn assign(&mut self, left: &mut Expr, value: &Shape) -> Shape {
        match bare_mut(left) {
            Expr::Tuple(tuple) => {
                let fields = tuple.elems.iter_mut().enumerate();
                Shape::Tuple(
                    fields
                        .map(|(i, field)| self.assign(field, &value.field(i)))
                        .collect(),
                )
            }
            Expr::Array(array) => {
                let join = |all: Shape, entry| all.join(&self.assign(entry, &all));
                let element = array.elems.iter_mut().fold(value.element(), join);
                // One array feeds them all, so the earlier entries must follow the later.
                for entry in array
                    .elems
                    .iter_mut()
                    .filter(|entry| matches!(entry, Expr::Path(_)))
                {
                    self.assign(entry, &element);
                }
                element.many()
            }
            Expr::Infer(_) | Expr::Range(_) => value.clone(),
            place => {
                self.check_assignable(place);
                let target = self.locate(place);
                if let Some(shape) = self.widen_owner(place, &target, value) {
                    return shape;
                }
                // A field of an outside struct has the type that it has.
                if target.places.is_empty() && target.shape.is_unknown() {
                    return target.shape;
                }
                self.store.write(&target, value)
            }
        }
    }

    pub(super) fn compound_assignment(&mut self, expression: &mut Expr) -> Shape {
        let Expr::Binary(binary) = expression else {
            return Shape::Data;
        };
        self.check_assignable(&binary.left);
        let value = self.referent(&mut binary.right).shape;
        let target = self.referent(&mut binary.left);
        let name = arithmetic(binary.op).map_or("", |(name, _)| name);
        if let Some(method) = self.find_method(name, &target.shape, Some(&value)) {
            return self.apply(
                &[method],
                [
                    (&mut *binary.left, target.shape),
                    (&mut *binary.right, value),
                ],
            );
        }
        let mut shape =
            (self.widen_owner(&binary.left, &target, &value)).unwrap_or(target.shape.clone());

        let is_fitted =
            shape.is_tainted() && self.may_need_fitting(&shape, &value) && !has_call(&binary.left);
        if value.is_tainted() && !shape.is_unknown() {
            let is_number = value.is_real() || shape == Shape::Float || shape.is_real();
            shape = self.store.write(
                &target,
                &if is_number {
                    Shape::REAL.join(&value)
                } else {
                    value
                },
            );
        }
        if shape.is_real() {
            self.check_float(&binary.right);
        }
        // On `f64` the right side runs first, so that `v[i] += v[j]` borrows `v` only once.
        if is_fitted || shape.is_tainted() && !matches!(bare(&binary.left), Expr::Path(_)) {
            let (span, right) = (span_of(&binary.left), syntax::take(&mut binary.right));
            let (left, operator) = (&binary.left, binary.op);
            let kind = quote_spanned! {span=>
                if false { __sqp::operands::place(&#left) } else { ::core::marker::PhantomData }
            };
            let sides = fitted(operator, &kind, &right);
            let right = if is_fitted {
                Expr::Verbatim(quote_spanned!(span=> #sides.1))
            } else {
                right
            };
            let block = quote_spanned!(span=> { let change = #right; #left #operator change; });
            *expression = Expr::Verbatim(block);
        }
        Shape::Discrete
    }

    /// Lifts a local that was data, if `place` is a field of it that is given a `Real`. That takes
    /// effect if its type is differentiable. Returns the field's shape from then on.
    fn widen_owner(&mut self, place: &Expr, target: &Located, value: &Shape) -> Option<Shape> {
        let Binding::Local(site) = self.scope.find_path(path_of(root(place))?)? else {
            return None;
        };
        let owner = self.store.follow(self.store.locate(site));
        let is_outside = matches!(
            owner.shape.element(),
            Shape::Data | Shape::Unknown { lifted: true, .. }
        );
        if !(is_field(place) && target.places.is_empty() && is_outside && value.is_tainted()) {
            return None;
        }
        self.store.write(&owner, &Shape::LIFTED);
        Some(Shape::UNKNOWN)
    }

    fn check_assignable(&mut self, place: &Expr) {
        if self.is_part_of_block(place) {
            let message = "a `var` or `param` cannot be assigned to; constrain it with \
                           `subject_to a == b;`, or work on a copy such as `let mut y = x.to_vec();`";
            self.fail(place, message);
        }
    }

    fn is_part_of_block(&self, place: &Expr) -> bool {
        match bare(place) {
            Expr::Index(index) => self.is_part_of_block(&index.expr),
            whole => self.layout(whole).is_some(),
        }
    }
}

/// The local or other value that a place is part of.
fn root(place: &Expr) -> &Expr {
    match bare(place) {
        Expr::Field(field) => root(&field.base),
        Expr::Index(index) => root(&index.expr),
        whole => whole,
    }
}

/// Whether this is a field, or an entry of one.
fn is_field(place: &Expr) -> bool {
    match bare(place) {
        Expr::Index(index) => is_field(&index.expr),
        other => matches!(other, Expr::Field(_)),
    }
}
