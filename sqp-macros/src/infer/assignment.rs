//! Assignments, through which a `Real` reaches back to the declaration of a local.

use quote::quote_spanned;
use syn::{Expr, ExprAssign};

use super::Pass;
use super::expressions::arithmetic;
use super::shape::Shape;
use super::syntax::{self, bare_mut, span_of};
use crate::tokens::bare;

impl Pass<'_> {
    pub(super) fn assignment(&mut self, assignment: &mut ExprAssign) -> Shape {
        let value = self.expression(&mut assignment.right);
        let target = self.assign(&mut assignment.left, &value);
        if target.is_unknown() && value == Shape::Float {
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
        let mut shape = target.shape.clone();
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
        if shape.is_tainted() && !matches!(bare(&binary.left), Expr::Path(_)) {
            let (span, right) = (span_of(&binary.left), syntax::take(&mut binary.right));
            let (left, operator) = (&binary.left, binary.op);
            let block = quote_spanned!(span=> { let change = #right; #left #operator change; });
            *expression = Expr::Verbatim(block);
        }
        Shape::Discrete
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
