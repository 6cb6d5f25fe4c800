//! The methods of iterators, slices and `Option` that take a function.

use syn::{Expr, ExprMethodCall};

use super::Pass;
use super::shape::Shape;

/// For a method whose function only looks at items: how many at a time, and the method's result.
fn inspection(name: &str, receiver: &Shape) -> Option<(usize, Shape)> {
    let same = receiver.clone();
    Some(match name {
        "ok_or_else" => (0, same),
        "filter" | "take_while" | "skip_while" | "inspect" | "find" | "rfind" => (1, same),
        "max_by_key" | "min_by_key" | "and_modify" => (1, same),
        "max_by" | "min_by" => (2, same),
        "partition" => (1, Shape::Tuple(vec![same; 2])),
        "for_each" | "any" | "all" | "position" | "rposition" | "retain" => (1, Shape::Discrete),
        "is_some_and" | "is_none_or" | "sort_by_key" => (1, Shape::Discrete),
        "partition_point" | "binary_search_by" => (1, Shape::Discrete),
        "sort_by" | "sort_unstable_by" | "is_sorted_by" | "dedup_by" => (2, Shape::Discrete),
        _ => return None,
    })
}

impl Pass<'_> {
    pub(super) fn adaptor(
        &mut self,
        name: &str,
        call: &mut ExprMethodCall,
        receiver: &Shape,
    ) -> Option<Shape> {
        let item = receiver.element();
        let one = std::slice::from_ref(&item);
        let mut arguments: Vec<&mut Expr> = call.args.iter_mut().collect();
        Some(match (name, &mut arguments[..]) {
            ("map", [function]) => self.result_of(function, one).many(),
            ("flat_map" | "filter_map" | "map_while" | "find_map" | "and_then", [function]) => {
                self.result_of(function, one).element().many()
            }
            ("then", [function]) => self.result_of(function, &[]).many(),
            ("fold" | "rfold", [start, step]) => self.fold(start, step, item, false),
            ("try_fold", [start, step]) => self.fold(start, step, item, true).many(),
            ("scan", [start, step]) => self.scan(start, step, item),
            ("reduce", [step]) => self.reduce(&mut call.receiver, step, &item).many(),
            ("map_or", [default, function]) => {
                let (given, function) = (self.expression(default), self.callable(function, one));
                let all = self.share_result(&function, &given);
                self.lift(default, &given, &all);
                all
            }
            ("map_or_else", [default, function]) => {
                let both = self
                    .callable(default, &[])
                    .join(&self.callable(function, one));
                self.share_result(&both, &Shape::Never)
            }
            ("unwrap_or_else", [default]) => {
                let function = self.callable(default, &[]);
                let all = self.share_result(&function, &item);
                self.lift_items(&mut call.receiver, &item, &all);
                all
            }
            (_, [function]) => {
                let (count, result) = inspection(name, receiver)?;
                self.callable(function, &vec![item; count]);
                result
            }
            _ => return None,
        })
    }

    fn reduce(&mut self, items: &mut Expr, step: &mut Expr, item: &Shape) -> Shape {
        let step = self.callable(step, &[item.clone(), item.clone()]);
        let all = self.feed_back(&step, item, false);
        if let Shape::Function(signatures) = &step {
            self.widen_parameter(signatures, 1, &all);
        }
        self.lift_items(items, item, &all);
        all
    }

    /// Makes a function's result agree with `other`.
    pub(super) fn share_result(&mut self, function: &Shape, other: &Shape) -> Shape {
        match function {
            Shape::Function(signatures) => self.widen_result(signatures, other),
            _ => other.clone(),
        }
    }

    /// Makes a function's result, or what it wraps, agree with its first parameter.
    fn feed_back(&mut self, step: &Shape, start: &Shape, is_wrapped: bool) -> Shape {
        let Shape::Function(signatures) = step else {
            return start.clone();
        };
        let state = self.widen_parameter(signatures, 0, start);
        let result = self.widen_result(signatures, &if is_wrapped { state.many() } else { state });
        self.widen_parameter(
            signatures,
            0,
            &if is_wrapped { result.element() } else { result },
        )
    }

    fn fold(&mut self, start: &mut Expr, step: &mut Expr, item: Shape, is_wrapped: bool) -> Shape {
        let given = self.expression(start);
        let state = self.agreed(&given);
        let step = self.callable(step, &[state.clone(), item]);
        let all = self.feed_back(&step, &state, is_wrapped);
        self.lift(start, &given, &all);
        all
    }

    fn scan(&mut self, start: &mut Expr, step: &mut Expr, item: Shape) -> Shape {
        let (given, site) = (self.expression(start), self.site());
        let state = self.store.declare(site, self.agreed(&given));
        self.lift(start, &given, &state);
        self.result_of(step, &[self.store.locate(site).borrowed(), item])
            .element()
            .many()
    }
}
