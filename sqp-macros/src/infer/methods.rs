//! Method calls. The methods of slices, iterators and `Option` are known by name.

use syn::{Expr, ExprMethodCall, GenericArgument, parse_quote};

use super::lift::needs_lift;
use super::shape::Shape;
use super::store::{Located, Step};
use super::syntax::{append_method, span_of, wrap};
use super::{Pass, numeric};

impl Pass<'_> {
    pub(super) fn method_call(&mut self, expression: &mut Expr) -> Shape {
        let Expr::MethodCall(call) = expression else {
            return Shape::Data;
        };
        let name = call.method.to_string();
        let receiver = self.referent(&mut call.receiver);
        // A site of its own, since how the arguments are visited depends on the receiver's shape.
        let site = self.site();
        let outer = (self.frame.instance, self.frame.sites);
        (self.frame.instance, self.frame.sites) = (site, 0);
        let shape = match self.known_method(&name, call, &receiver) {
            Some(shape) => self.turbofish(call, shape),
            None => {
                let shapes = call
                    .args
                    .iter_mut()
                    .map(|argument| self.expression(argument))
                    .collect();
                self.foreign_call(expression, &receiver.shape, shapes)
            }
        };
        (self.frame.instance, self.frame.sites) = outer;
        shape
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
        if let Some(result) = view(name, call.args.len(), receiver) {
            let arguments = self.arguments(&mut call.args);
            // `table.get(x)` is no method of a slice.
            let is_foreign =
                result != Shape::Discrete && arguments.iter().any(|(_, shape)| shape.is_real());
            let is_range =
                matches!(&arguments[..], [(_, Shape::Many(_))]) && name.starts_with("get");
            return Some(match () {
                () if is_foreign => Shape::UNKNOWN,
                () if is_range && name == "get" => shape.clone().many(),
                () if is_range => receiver.clone().borrowed().many(),
                () => result,
            });
        }
        self.higher_order(name, call, receiver)
            .or_else(|| self.combining(name, call, receiver))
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
                let shape = self.declared(annotation, &shape);
                self.retype(annotation, &shape);
                shape
            }
            None if is_total && shape.is_real() => {
                call.turbofish = Some(parse_quote!(::<__sqp::Real>));
                shape
            }
            _ => shape,
        }
    }

    /// The methods that take a function.
    fn higher_order(
        &mut self,
        name: &str,
        call: &mut ExprMethodCall,
        receiver: &Located,
    ) -> Option<Shape> {
        let (shape, item) = (receiver.shape.clone(), receiver.shape.element());
        let one = std::slice::from_ref(&item);
        let mut arguments: Vec<&mut Expr> = call.args.iter_mut().collect();
        let (function, parameters, result) = match (name, &mut arguments[..]) {
            ("map", [function]) => return Some(self.result_of(function, one).many()),
            ("flat_map" | "filter_map" | "map_while" | "find_map" | "and_then", [function]) => {
                return Some(self.result_of(function, one).element().many());
            }
            ("then", [function]) => return Some(self.result_of(function, &[]).many()),
            ("fold" | "rfold", [start, step]) => return Some(self.fold(start, step, item, false)),
            ("try_fold", [start, step]) => return Some(self.fold(start, step, item, true).many()),
            ("scan", [start, step]) => return Some(self.scan(start, step, item)),
            ("reduce", [step]) => {
                let function = self.callable(step, &[item.clone(), item.clone()]);
                let all = self.feed_back(&function, &item, false);
                if let Shape::Function(signatures) = &function {
                    self.widen_parameter(signatures, 1, &all);
                }
                self.lift_items(&mut call.receiver, &item, &all);
                return Some(all.many());
            }
            ("map_or", [default, function]) => {
                let (given, function) = (self.expression(default), self.callable(function, one));
                let all = self.share_result(&function, &given);
                self.lift(default, &given, &all);
                return Some(all);
            }
            ("map_or_else", [default, function]) => {
                let both = self
                    .callable(default, &[])
                    .join(&self.callable(function, one));
                return Some(self.share_result(&both, &Shape::Never));
            }
            ("unwrap_or_else", [default]) => {
                let function = self.callable(default, &[]);
                let all = self.share_result(&function, &item);
                self.lift_items(&mut call.receiver, &item, &all);
                return Some(all);
            }
            (
                "filter" | "take_while" | "skip_while" | "inspect" | "find" | "rfind"
                | "max_by_key" | "min_by_key" | "ok_or_else",
                [function],
            ) => (function, vec![item], shape),
            ("max_by" | "min_by", [function]) => (function, vec![item; 2], shape),
            ("partition", [function]) => (function, vec![item], Shape::Tuple(vec![shape; 2])),
            ("sort_by" | "sort_unstable_by" | "is_sorted_by" | "dedup_by", [function]) => {
                (function, vec![item; 2], Shape::Discrete)
            }
            (
                "for_each" | "any" | "all" | "position" | "rposition" | "retain" | "is_some_and"
                | "is_none_or" | "partition_point" | "binary_search_by" | "sort_by_key",
                [function],
            ) => (function, vec![item], Shape::Discrete),
            ("and_modify", [function]) => (function, vec![item], shape),
            _ => return None,
        };
        let parameters = if name == "ok_or_else" {
            &[]
        } else {
            &parameters[..]
        };
        self.callable(function, parameters);
        Some(result)
    }

    /// Makes a function's result agree with `other`.
    fn share_result(&mut self, function: &Shape, other: &Shape) -> Shape {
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
        let step = self.callable(step, &[given.clone(), item]);
        let all = self.feed_back(&step, &given, is_wrapped);
        self.lift(start, &given, &all);
        all
    }

    fn scan(&mut self, start: &mut Expr, step: &mut Expr, item: Shape) -> Shape {
        let (given, site) = (self.expression(start), self.site());
        let state = self.store.declare(site, given.clone());
        self.lift(start, &given, &state);
        self.result_of(step, &[self.store.locate(site).borrowed(), item])
            .element()
            .many()
    }

    /// The methods that bring in other values.
    fn combining(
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
                let all = item.join(&given);
                self.lift_items(&mut call.receiver, &item, &all);
                self.lift(default, &given, &all);
                all
            }
            ("or_insert", [value]) => {
                self.store_value(&self.store.follow(item.clone().into()), value);
                item
            }
            ("get_or_insert", [value]) => {
                self.store_value(&receiver.part(Step::Element), value);
                receiver.part(Step::Element).borrowed()
            }
            ("push" | "push_back" | "push_front" | "fill", [value]) => {
                self.store_value(&receiver.part(Step::Element), value)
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
                if name != "set"
                    && needs_lift(&given, &all)
                    && !matches!(values, Expr::Reference(_))
                {
                    **values = syn::parse_quote_spanned!(span_of(values)=> &*#values);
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
        let all = self.store.write(target, &given);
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
        match super::syntax::bare_mut(items) {
            Expr::MethodCall(call)
                if matches!(
                    &*call.method.to_string(),
                    "rev" | "skip" | "take" | "step_by"
                ) =>
            {
                return self.lift_sequence(&mut call.receiver, from, to, false);
            }
            Expr::MethodCall(call) if call.method == "iter" => {}
            Expr::Call(call) if super::lift::is_wrapper(&call.func) => {}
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

/// The result of a method that only shows, copies or rearranges what its receiver holds.
fn view(name: &str, arguments: usize, receiver: &Located) -> Option<Shape> {
    let (shape, item) = (receiver.shape.clone(), receiver.shape.element());
    let mutable = || receiver.clone().borrowed();
    let mutable_item = || receiver.part(Step::Element).borrowed();
    Some(match (name, arguments) {
        (
            "len" | "count" | "is_empty" | "is_some" | "is_none" | "is_ok" | "is_err" | "to_string"
            | "clear" | "reverse" | "keys",
            0,
        )
        | (
            "contains" | "contains_key" | "truncate" | "reserve" | "rotate_left" | "rotate_right",
            1,
        )
        | ("swap" | "copy_within", 2) => Shape::Discrete,
        ("re", 0) => Shape::Float,
        (
            "clone" | "to_owned" | "into" | "borrow" | "as_ref" | "into_inner" | "get" | "take"
            | "iter" | "into_iter" | "copied" | "cloned" | "to_vec" | "as_slice" | "rev" | "by_ref"
            | "peekable" | "cycle" | "fuse" | "collect" | "first" | "last" | "front" | "back"
            | "next" | "next_back" | "peek" | "pop" | "pop_front" | "pop_back" | "ok" | "values"
            | "into_values" | "into_boxed_slice" | "as_deref" | "each_ref",
            0,
        )
        | (
            "get" | "skip" | "take" | "step_by" | "nth" | "drain" | "split_off" | "repeat"
            | "ok_or",
            1,
        ) => shape,
        (
            "unwrap" | "unwrap_or_default" | "sum" | "product" | "flatten" | "concat"
            | "as_flattened",
            0,
        )
        | ("expect" | "remove" | "swap_remove", 1) => match name {
            "flatten" | "concat" | "as_flattened" => item.element().many(),
            _ => item,
        },
        ("try_into", 0) | ("windows" | "chunks" | "chunks_exact" | "rchunks", 1) => shape.many(),
        ("enumerate", 0) => Shape::Tuple(vec![Shape::Discrete, item]).many(),
        ("unzip", 0) => Shape::Tuple(vec![item.field(0).many(), item.field(1).many()]),
        ("split_first" | "split_last", 0) => Shape::Tuple(vec![item, shape]).many(),
        ("split_at", 1) => Shape::Tuple(vec![shape; 2]),
        ("as_mut_slice" | "borrow_mut" | "get_mut" | "as_mut", 0) => mutable(),
        ("iter_mut" | "first_mut" | "last_mut" | "front_mut" | "back_mut" | "values_mut", 0)
        | ("get_mut" | "entry", 1) => mutable_item().many(),
        ("or_default", 0) => item,
        ("chunks_mut" | "chunks_exact_mut", 1) => mutable().many(),
        ("split_at_mut", 1) => Shape::Tuple(vec![mutable(); 2]),
        ("split_first_mut" | "split_last_mut", 0) => {
            Shape::Tuple(vec![mutable_item(), mutable()]).many()
        }
        _ => return None,
    })
}
