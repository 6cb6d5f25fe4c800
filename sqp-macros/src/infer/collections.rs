//! The methods of collections, iterators and `Option` that take no function.

use syn::{Expr, ExprMethodCall};

use super::Pass;
use super::lift::{is_borrow, is_wrapper, needs_lift};
use super::shape::Shape;
use super::site::Step;
use super::store::Located;
use super::syntax::{append_method, bare_mut, reborrow, wrap};

/// The result of a method that only shows, copies or rearranges what its receiver holds.
pub(super) fn view(name: &str, arguments: usize, receiver: &Located) -> Option<Shape> {
    let (same, item) = (receiver.shape.clone(), receiver.shape.element());
    let mutable = || receiver.clone().borrowed();
    let mutable_item = || receiver.part(Step::Element).borrowed();
    Some(match (arguments, name) {
        (0, "len" | "count" | "is_empty" | "keys" | "clear" | "reverse")
        | (0, "is_some" | "is_none" | "is_ok" | "is_err" | "to_string")
        | (1, "contains" | "contains_key" | "truncate" | "reserve")
        | (1, "rotate_left" | "rotate_right")
        | (2, "swap" | "copy_within") => Shape::Discrete,
        (0, "clone" | "to_owned" | "to_vec" | "into_boxed_slice" | "collect")
        | (0, "borrow" | "as_ref" | "as_deref" | "as_slice" | "each_ref")
        | (0, "iter" | "into_iter" | "values" | "into_values" | "into_inner")
        | (0, "copied" | "cloned" | "rev" | "by_ref" | "peekable" | "cycle" | "fuse")
        | (0, "first" | "last" | "front" | "back" | "next" | "next_back" | "peek")
        | (0, "pop" | "pop_front" | "pop_back" | "ok")
        | (0 | 1, "get" | "take")
        | (1, "skip" | "step_by" | "nth" | "drain" | "split_off" | "repeat" | "ok_or") => same,
        (0, "unwrap" | "unwrap_or_default" | "or_default" | "sum" | "product")
        | (1, "expect" | "remove" | "swap_remove") => item,
        (0, "flatten" | "concat" | "as_flattened") => item.element().many(),
        (0, "try_into") | (1, "windows" | "chunks" | "chunks_exact" | "rchunks") => same.many(),
        (0, "into") => same.opaque(),
        (0, "re") => Shape::Float,
        (0, "enumerate") => Shape::Tuple(vec![Shape::Discrete, item]).many(),
        (0, "unzip") => Shape::Tuple(vec![item.field(0).many(), item.field(1).many()]),
        (0, "split_first" | "split_last") => Shape::Tuple(vec![item, same]).many(),
        (1, "split_at") => Shape::Tuple(vec![same; 2]),
        (0, "as_mut_slice" | "borrow_mut" | "get_mut" | "as_mut") => mutable(),
        (0, "iter_mut" | "first_mut" | "last_mut" | "front_mut" | "back_mut" | "values_mut")
        | (1, "get_mut" | "entry") => mutable_item().many(),
        (1, "chunks_mut" | "chunks_exact_mut") => mutable().many(),
        (1, "split_at_mut") => Shape::Tuple(vec![mutable(); 2]),
        (0, "split_first_mut" | "split_last_mut") => {
            Shape::Tuple(vec![mutable_item(), mutable()]).many()
        }
        _ => return None,
    })
}

impl Pass<'_> {
    /// The methods that bring in other values.
    pub(super) fn combining(
        &mut self,
        name: &str,
        call: &mut ExprMethodCall,
        receiver: &Located,
    ) -> Option<Shape> {
        let item = receiver.shape.element();
        let mut arguments: Vec<&mut Expr> = call.args.iter_mut().collect();
        Some(match (name, &mut arguments[..]) {
            ("zip", [other]) => {
                let other = self.expression(other);
                Shape::Tuple(vec![item, self.part(&other, Step::Element)]).many()
            }
            ("then_some", [value]) => self.expression(value).many(),
            ("chain" | "or", [other]) => {
                let given = self.expression(other).element();
                let all = item.join(&given);
                self.lift_sequence(&mut call.receiver, &item, &all, false);
                self.lift_sequence(other, &given, &all, name == "chain");
                all.many()
            }
            ("unwrap_or", [default]) => {
                let given = self.expression(default);
                let all = item.join(&if is_borrow(default) {
                    given.clone()
                } else {
                    self.agreed(&given)
                });
                self.lift_items(&mut call.receiver, &item, &all);
                self.lift(default, &given, &all);
                all
            }
            _ => return self.storing(name, &mut arguments, receiver),
        })
    }

    /// The methods that put values into their receiver.
    fn storing(
        &mut self,
        name: &str,
        arguments: &mut [&mut Expr],
        receiver: &Located,
    ) -> Option<Shape> {
        let item = receiver.shape.element();
        Some(match (name, arguments) {
            ("or_insert", [value]) => {
                self.store_value(&self.store.follow(item.clone().into()), value);
                item
            }
            ("replace", [value]) if matches!(receiver.shape, Shape::Many(_)) => {
                self.store_value(&receiver.part(Step::Element), value);
                receiver.shape.clone()
            }
            ("get_or_insert" | "insert", [value]) if matches!(receiver.shape, Shape::Many(_)) => {
                self.store_value(&receiver.part(Step::Element), value);
                receiver.part(Step::Element).borrowed()
            }
            ("push" | "push_back" | "push_front" | "fill", [value]) => {
                self.store_value(&receiver.part(Step::Element), value)
            }
            (
                "resize_with" | "fill_with" | "get_or_insert_with" | "or_insert_with",
                [counts @ .., function],
            ) => {
                self.arguments(counts.iter_mut().map(|count| &mut **count));
                let entry = match name {
                    "or_insert_with" => self.store.follow(item.into()),
                    _ => receiver.part(Step::Element),
                };
                let function = self.callable(function, &[]);
                let all = self.share_result(&function, &entry.shape);
                self.store.write(&entry, &all);
                entry.borrowed()
            }
            ("insert" | "resize", [position, value]) => {
                self.expression(position);
                self.store_value(&receiver.part(Step::Element), value)
            }
            (
                "set" | "clone_from" | "copy_from_slice" | "clone_from_slice" | "extend_from_slice",
                [values],
            ) => {
                let given = self.referent(values).shape;
                let all = self.store.write(receiver, &given);
                if name != "set" && needs_lift(&given, &all) {
                    reborrow(values);
                }
                self.lift(values, &given, &all);
                Shape::Discrete
            }
            ("extend", [values]) => {
                let given = self.referent(values).shape.element();
                let all = self.store.write(&receiver.part(Step::Element), &given);
                self.lift_sequence(values, &given, &all, true);
                Shape::Discrete
            }
            ("append" | "swap_with_slice", [other]) => {
                let other = self.referent(other);
                let all = self.store.write(receiver, &other.shape);
                self.store.write(&other, &all);
                Shape::Discrete
            }
            _ => return None,
        })
    }

    fn store_value(&mut self, target: &Located, value: &mut Expr) -> Shape {
        let given = self.expression(value);
        let stored = if is_borrow(value) {
            given.clone()
        } else {
            self.agreed(&given)
        };
        let all = self.store.write(target, &stored);
        self.lift(value, &given, &all);
        Shape::Discrete
    }

    /// Lifts the items of a sequence. Where it shows its source, that is lifted instead, so that
    /// items that were references still are.
    fn lift_sequence(
        &mut self,
        items: &mut Expr,
        from: &Shape,
        to: &Shape,
        may_be_collection: bool,
    ) {
        if !needs_lift(from, to) {
            return;
        }
        match bare_mut(items) {
            Expr::MethodCall(call)
                if matches!(
                    &*call.method.to_string(),
                    "rev" | "skip" | "take" | "step_by"
                ) =>
            {
                return self.lift_sequence(&mut call.receiver, from, to, false);
            }
            Expr::MethodCall(call) if call.method == "iter" => {}
            Expr::Call(call) if is_wrapper(&call.func) => {}
            Expr::Reference(_) | Expr::Array(_) => {}
            _ => {
                if may_be_collection {
                    wrap(items, "identity");
                    append_method(items, "into_iter", None);
                }
                return self.lift_items(items, from, to);
            }
        }
        self.lift(items, &from.clone().many(), &to.clone().many());
    }
}
