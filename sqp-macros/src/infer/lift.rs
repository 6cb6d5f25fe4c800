//! Lifting data to `Real` where it must agree with a value that depends on a variable.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::{Block, Expr, Stmt, parse_quote};

use super::Pass;
use super::macros::diverges;
use super::shape::{MAX_FIELDS, Shape};
use super::syntax::{self, append_method, bare_mut, span_of, wrap, wrap_with_types};
use super::types::POINTERS;
use crate::tokens::{bare, integer_literal, literal};

/// The type that tells `__sqp::lift` which parts to lift, if any need it.
fn plan(from: &Shape, to: &Shape) -> Option<TokenStream> {
    match (from, to) {
        (Shape::Never | Shape::Real(_) | Shape::Mutable(_), _)
        | (Shape::Unknown { lifted: true, .. }, Shape::Unknown { .. })
        // A collection that outside code made from a `Real` holds `Real`s.
        | (Shape::Unknown { .. }, Shape::Many(_))
        // Pairs that are collected into a map have the shape of its values.
        | (Shape::Tuple(_), Shape::Real(_)) => None,
        (_, Shape::Real(_) | Shape::Unknown { lifted: true, .. }) => Some(quote!(__sqp::All)),
        (_, Shape::Many(element)) => {
            plan(&from.element(), element).map(|inner| quote!(__sqp::Each<#inner>))
        }
        (_, Shape::Tuple(_)) => {
            let plans: Vec<_> = (0..MAX_FIELDS).map(|i| plan(&from.field(i), &to.field(i))).collect();
            let is_needed = plans.iter().any(Option::is_some);
            let plans = plans.into_iter().map(|plan| plan.unwrap_or(quote!(__sqp::Keep)));
            is_needed.then(|| quote!(__sqp::Fields<(#(#plans,)*)>))
        }
        _ => None,
    }
}

pub(super) fn needs_lift(from: &Shape, to: &Shape) -> bool {
    plan(from, to).is_some()
}

impl Pass<'_> {
    /// Makes an expression of the shape `from` into one of the shape `to`.
    pub(super) fn lift(&mut self, expression: &mut Expr, from: &Shape, to: &Shape) {
        if matches!(to, Shape::Mutable(_)) && !matches!(from, Shape::Mutable(_)) {
            // One parameter is given both kinds of reference.
            let all = self
                .store
                .write(&self.store.follow(to.clone().into()), from);
            return self.lift(expression, from, &all);
        }
        self.widen_referents(from, to);
        let Some(plan) = plan(from, to) else {
            return;
        };
        if self.lift_parts(bare_mut(expression), from, to)
            || to.is_unknown() && from.is_unknown() && takes_its_type_from_context(expression)
        {
            return;
        }
        if to.is_real() {
            self.check_float(expression);
            let is_literal = literal(expression).is_some();
            wrap(
                expression,
                if is_literal || self.frame.in_const {
                    "constant"
                } else {
                    "real"
                },
            );
        } else if to.element().is_real() && matches!(to, Shape::Many(_)) && may_be_slice(expression)
        {
            let span = span_of(expression);
            let arena = Expr::Verbatim(quote_spanned!(span=> &arena));
            *expression = syntax::call(
                span,
                "lift_list",
                TokenStream::new(),
                [syntax::take(expression), arena],
            );
            self.frame.needs_arena = true;
        } else {
            wrap_with_types(expression, "lift", quote!(#plan, _));
            append_method(expression, "done", None);
        }
    }

    pub(super) fn lift_block(&mut self, block: &mut Block, from: &Shape, to: &Shape) {
        // `vec! { .. }` ends a block as a statement, not as an expression.
        if let Some(last) = block.stmts.last_mut()
            && let Stmt::Macro(call) = last
            && call.semi_token.is_none()
        {
            *last = Stmt::Expr(parse_quote!(#call), None);
        }
        if let Some(tail) = syntax::tail(block) {
            self.lift(tail, from, to);
        }
    }

    /// Lifts the items of an iterator or an `Option`.
    pub(super) fn lift_items(&mut self, items: &mut Expr, from: &Shape, to: &Shape) {
        self.widen_referents(from, to);
        if needs_lift(from, to) {
            let span = span_of(items);
            let mut item = Expr::Verbatim(quote_spanned!(span=> item));
            self.lift(&mut item, from, to);
            append_method(items, "map", Some(quote_spanned!(span=> |item| #item)));
        }
    }

    /// Lifts expressions to the one shape that holds them all.
    pub(super) fn merge<'e>(
        &mut self,
        parts: impl IntoIterator<Item = (&'e mut Expr, Shape)>,
    ) -> Shape {
        let parts: Vec<_> = parts.into_iter().collect();
        let all = parts
            .iter()
            .fold(Shape::Never, |all, (_, shape)| all.join(shape));
        let is_choice = parts.len() > 1 && !parts.iter().any(|(part, _)| is_borrow(part));
        let all = if is_choice { self.agreed(&all) } else { all };
        let by_value = all.is_real()
            && parts
                .iter()
                .any(|(part, shape)| !shape.is_real() && is_name(part));
        for (expression, shape) in parts {
            // A name may hold a reference. If one is lifted to a value, so must the others be.
            let from = if by_value && is_name(expression) {
                &Shape::Data
            } else {
                &shape
            };
            self.lift(expression, from, &all);
        }
        all
    }

    /// Refuses `2` where `2.0` is meant.
    pub(super) fn check_float(&mut self, expression: &Expr) {
        if let Some(integer) = integer_literal(expression) {
            let digits = integer.base10_digits();
            let message = format!(
                "`{integer}` is an integer, and a float is needed here; write `{digits}.0`"
            );
            self.fail(integer, message);
        }
    }

    /// A mutable reference cannot be lifted, so what it refers to is.
    fn widen_referents(&mut self, from: &Shape, to: &Shape) {
        match from {
            _ if from == to => {}
            Shape::Mutable(_) => {
                let (target, shape) = (
                    self.store.follow(from.clone().into()),
                    self.store.resolve(to),
                );
                self.store.write(&target, &shape);
            }
            Shape::Many(element) => self.widen_referents(element, &to.element()),
            Shape::Tuple(fields) => {
                for (index, field) in fields.iter().enumerate() {
                    self.widen_referents(field, &to.field(index));
                }
            }
            _ => {}
        }
    }

    /// Lifts inside the expression, where lifting all of it would lose a borrow, a `const`, or
    /// the type that `sum` and `collect` take from their context. Says whether it did.
    fn lift_parts(&mut self, expression: &mut Expr, from: &Shape, to: &Shape) -> bool {
        let (from_element, to_element) = (from.element(), to.element());
        match expression {
            Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) => {}
            Expr::Macro(call) if diverges(&call.mac) => {}
            Expr::Block(inner) if inner.label.is_none() => {
                self.lift_block(&mut inner.block, from, to)
            }
            Expr::If(branch) if to.is_real() => {
                self.lift_block(&mut branch.then_branch, from, to);
                if let Some((_, otherwise)) = &mut branch.else_branch {
                    self.lift(otherwise, from, to);
                }
            }
            Expr::Match(choice) if to.is_real() => {
                choice
                    .arms
                    .iter_mut()
                    .for_each(|arm| self.lift(&mut arm.body, from, to));
            }
            Expr::Reference(reference) if is_subslice(&reference.expr) && to_element.is_real() => {
                return false;
            }
            Expr::Reference(reference) => self.lift_borrowed(&mut reference.expr, from, to),
            Expr::Array(array) if to_element.is_real() => {
                array
                    .elems
                    .iter_mut()
                    .for_each(|entry| self.lift(entry, &from_element, &to_element));
            }
            Expr::Repeat(array) => self.lift(&mut array.expr, &from_element, &to_element),
            Expr::Tuple(tuple) => {
                for (index, field) in tuple.elems.iter_mut().enumerate() {
                    self.lift(field, &from.field(index), &to.field(index));
                }
            }
            Expr::Call(call) if call.args.len() == 1 && is_wrapper(&call.func) => {
                self.lift(&mut call.args[0], &from_element, &to_element);
            }
            Expr::Call(call) if call.args.len() == 1 && is_pointer(&call.func) => {
                self.lift(&mut call.args[0], from, to)
            }
            Expr::MethodCall(call) if call.args.is_empty() => {
                match call.method.to_string().as_str() {
                    "sum" | "product" if call.turbofish.is_none() && to.is_real() => {
                        total(expression)
                    }
                    "collect" if call.turbofish.is_none() => {
                        self.lift_items(&mut call.receiver, &from_element, &to_element);
                    }
                    "into" if to.is_real() && from.is_plain() => {
                        *expression = syntax::take(&mut call.receiver);
                        wrap(expression, "real_from");
                    }
                    "into" if to.is_real() => {
                        wrap_with_types(expression, "identity", quote!(__sqp::Real));
                    }
                    "iter" => self.lift_borrowed(&mut call.receiver, from, to),
                    _ => return false,
                }
            }
            _ => return false,
        }
        true
    }

    /// Lifts an expression that is only borrowed, by lifting a copy.
    fn lift_borrowed(&mut self, expression: &mut Expr, from: &Shape, to: &Shape) {
        let is_constant = match bare_mut(expression) {
            Expr::Array(array) => array.elems.iter().all(|entry| literal(entry).is_some()),
            other => literal(other).is_some(),
        };
        let is_place = matches!(
            bare_mut(expression),
            Expr::Path(_) | Expr::Index(_) | Expr::Field(_) | Expr::Unary(_)
        );
        if is_place && !to.is_real() {
            append_method(expression, "to_owned", None);
        }
        self.lift(expression, from, to);
        if is_constant {
            // A borrow of a literal may outlive its statement, and so must this.
            *expression =
                Expr::Verbatim(quote_spanned!(span_of(expression)=> const { #expression }));
        }
    }
}

/// Whether this function makes a `Many` of its one argument.
pub(super) fn is_wrapper(function: &Expr) -> bool {
    let name = syntax::path_of(function).map(|path| syntax::segment(path, 0));
    matches!(name.as_deref(), Some("Some" | "Ok" | "once" | "repeat"))
}

/// Whether this is `Box::new` or the like.
pub(super) fn is_pointer(function: &Expr) -> bool {
    syntax::path_of(function).is_some_and(|path| {
        syntax::segment(path, 0) == "new" && POINTERS.contains(&&*syntax::segment(path, 1))
    })
}

fn may_be_slice(list: &Expr) -> bool {
    match bare(list) {
        Expr::MethodCall(call) => call.method == "as_slice",
        Expr::Reference(reference) => is_subslice(&reference.expr),
        other => matches!(other, Expr::Path(_) | Expr::Field(_) | Expr::Index(_)),
    }
}

fn is_subslice(place: &Expr) -> bool {
    matches!(bare(place), Expr::Index(index) if matches!(bare(&index.index), Expr::Range(_)))
}

/// The expression that gives this one its value, inside any blocks.
fn value_of(expression: &Expr) -> &Expr {
    match bare(expression) {
        whole @ Expr::Block(inner) => match inner.block.stmts.last() {
            Some(Stmt::Expr(tail, None)) => value_of(tail),
            _ => whole,
        },
        other => other,
    }
}

fn is_name(expression: &Expr) -> bool {
    matches!(value_of(expression), Expr::Path(_))
}

pub(super) fn is_borrow(expression: &Expr) -> bool {
    matches!(value_of(expression), Expr::Reference(_))
}

/// Whether wrapping this in a conversion would leave its type open.
fn takes_its_type_from_context(expression: &Expr) -> bool {
    const NAMES: [&str; 7] = [
        "into", "try_into", "parse", "sum", "product", "unwrap", "expect",
    ];
    matches!(bare(expression), Expr::MethodCall(call) if NAMES.iter().any(|name| call.method == name))
}

/// Makes a `sum()` or `product()` a `Real`, without a type argument that only an iterator's takes.
pub(super) fn total(call: &mut Expr) {
    wrap(call, "Total");
    append_method(call, "done", None);
}
