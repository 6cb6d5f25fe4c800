//! The functions of the standard library that move numbers around.

use syn::{Expr, ExprCall, Path};

use super::Pass;
use super::lift::is_wrapper;
use super::shape::Shape;
use super::site::Step;
use super::syntax::segment;
use super::types::{COLLECTIONS, POINTERS};

impl Pass<'_> {
    pub(super) fn call_standard(&mut self, path: &Path, call: &mut ExprCall) -> Option<Shape> {
        let (owner, name) = (segment(path, 1), segment(path, 0));
        if owner == "f64" || owner == "Real" {
            return Some(self.numeric_function(call, &name, owner == "Real"));
        }
        if owner == "__sqp" {
            return Some(self.common(call.args.iter_mut()).join(&Shape::REAL));
        }
        let is_wrapper = is_wrapper(&call.func) && (owner == "iter" || name != "repeat");
        let is_collection = COLLECTIONS.contains(&&*owner);
        let mut arguments: Vec<&mut Expr> = call.args.iter_mut().collect();
        Some(match (owner.as_str(), name.as_str(), &mut arguments[..]) {
            (_, _, [value]) if is_wrapper => self.expression(value).many(),
            (_, "Err", [_]) | (_, "new" | "with_capacity" | "default", _)
                if is_collection || name == "Err" =>
            {
                self.arguments(arguments);
                self.declared_by_path(owner_path(path), &Shape::Never.many())
            }
            (_, "from" | "from_iter", [value]) if is_collection => {
                let shape = self.expression(value);
                if owner.ends_with("Map") {
                    shape.element().field(1).many()
                } else {
                    shape
                }
            }
            (_, "new" | "clone", [value]) if POINTERS.contains(&&*owner) => self.expression(value),
            ("mem" | "", "swap", [_, _]) => {
                self.common(arguments.into_iter());
                Shape::Discrete
            }
            ("mem", "take", [place]) => self.referent(place).shape,
            ("mem", "replace", [place, value]) => {
                let (target, shape) = (self.referent(place), self.expression(value));
                let all = self.store.write(&target, &shape);
                self.lift(value, &shape, &all);
                all
            }
            _ => return self.call_iterator(&owner, &name, &mut arguments),
        })
    }

    /// The functions that make a sequence.
    fn call_iterator(
        &mut self,
        owner: &str,
        name: &str,
        arguments: &mut [&mut Expr],
    ) -> Option<Shape> {
        Some(match (owner, name, arguments) {
            ("iter", "repeat_n", [value, count]) => {
                self.expression(count);
                self.expression(value).many()
            }
            ("array" | "", "from_fn", [function]) => {
                self.result_of(function, &[Shape::Discrete]).many()
            }
            ("iter", "from_fn", [function]) => self.result_of(function, &[]),
            (_, "repeat_with", [function]) => self.result_of(function, &[]).many(),
            ("iter" | "", "zip", [a, b]) => self.zipped(a, b),
            ("iter" | "", "successors", [first, next]) => {
                let start = self.expression(first);
                let mut all = start.clone();
                if let Shape::Function(signatures) = self.callable(next, &[start.element()]) {
                    all = self.widen_result(&signatures, &start);
                    self.widen_parameter(&signatures, 0, &all.element());
                }
                self.lift(first, &start, &all);
                all
            }
            _ => return None,
        })
    }

    fn zipped(&mut self, a: &mut Expr, b: &mut Expr) -> Shape {
        let items = [a, b].map(|side| {
            let shape = self.expression(side);
            self.part(&shape, Step::Element)
        });
        Shape::Tuple(items.into()).many()
    }
}

/// `Vec::<f64>` of `Vec::<f64>::new`.
fn owner_path(path: &Path) -> Path {
    let mut owner = path.clone();
    if owner.segments.len() > 1 {
        owner.segments.pop();
    }
    owner
}
