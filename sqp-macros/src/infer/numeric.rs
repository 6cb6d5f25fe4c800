//! The methods of `f64`, as methods and as paths.

use syn::{Expr, ExprCall, ExprMethodCall, parse_quote_spanned};

use super::Pass;
use super::shape::Shape;
use super::syntax::{self, append_method, span_of, wrap};
use crate::tokens::literal;

/// Methods that give a number.
#[rustfmt::skip]
const OF_ONE: [&str; 33] = [
    "abs", "recip", "sqrt", "cbrt", "exp", "exp2", "exp_m1", "ln", "ln_1p", "log2", "log10",
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh",
    "atanh", "signum", "floor", "ceil", "round", "round_ties_even", "trunc", "fract",
    "to_radians", "to_degrees", "sin_cos",
];
#[rustfmt::skip]
const OF_TWO: [&str; 11] = [
    "powi", "powf", "atan2", "hypot", "max", "min", "copysign", "log", "midpoint", "rem_euclid",
    "div_euclid",
];
const OF_THREE: [&str; 2] = ["clamp", "mul_add"];

/// Methods that answer a question.
#[rustfmt::skip]
const TESTS: [&str; 7] = [
    "is_nan", "is_finite", "is_infinite", "is_normal", "is_subnormal", "is_sign_negative",
    "is_sign_positive",
];
const ORDERS: [&str; 2] = ["total_cmp", "partial_cmp"];

/// Methods that integers have too.
#[rustfmt::skip]
const SHARED_WITH_INTEGERS: [&str; 8] = [
    "abs", "signum", "max", "min", "clamp", "midpoint", "rem_euclid", "div_euclid",
];

/// How many arguments follow the receiver, if this is a method of `f64`.
pub(super) fn arity(method: &str) -> Option<usize> {
    let tables: [(&[&str], usize); 5] = [
        (&OF_ONE, 0),
        (&TESTS, 0),
        (&OF_TWO, 1),
        (&ORDERS, 1),
        (&OF_THREE, 2),
    ];
    tables
        .iter()
        .find(|(names, _)| names.contains(&method))
        .map(|(_, arity)| *arity)
}

fn result(method: &str, number: Shape) -> Shape {
    match number {
        _ if TESTS.contains(&method) || ORDERS.contains(&method) => Shape::Discrete,
        _ if method == "sin_cos" => Shape::Tuple(vec![number; 2]),
        Shape::Data if !SHARED_WITH_INTEGERS.contains(&method) => Shape::Float,
        _ => number,
    }
}

impl Pass<'_> {
    /// The shape that the arguments have in common, apart from `powi`'s exponent.
    fn operands<'e>(
        &mut self,
        method: &str,
        receiver: &Shape,
        arguments: impl Iterator<Item = &'e mut Expr>,
    ) -> Shape {
        let arguments = self.arguments(arguments);
        let mut all = Shape::Never;
        if method == "powi" {
            if let Some((exponent, _)) = arguments.iter().find(|(_, shape)| shape.is_real()) {
                self.fail(
                    exponent,
                    "`powi` takes an integer, and this is a variable or a parameter; write `powf`",
                );
            }
            if let [(exponent, Shape::Float)] = &arguments[..] {
                let message = "`powi` takes an integer, and this is a float; \
                               write `powi(2)` or `powf(2.0)`";
                self.fail(exponent, message);
            }
            return all;
        }
        for (_, shape) in &arguments {
            all = all.join(&self.store.resolve(shape));
        }
        if all.is_real() || receiver.is_real() {
            arguments
                .iter()
                .for_each(|(argument, _)| self.check_float(argument));
        }
        all
    }

    pub(super) fn numeric_method(&mut self, call: &mut ExprMethodCall, receiver: &Shape) -> Shape {
        let method = call.method.to_string();
        let is_of_named_type = self.form(&call.receiver).is_of_named_type();
        let others = self.operands(&method, receiver, call.args.iter_mut());
        // It may be a vector or a complex number, with methods of these names.
        let is_complex = matches!(&*method, "powf" | "log");
        if receiver.is_unknown() && (is_complex || !others.is_real()) {
            if others.is_real() || self.is_standalone && others.is_tainted() {
                self.lift(&mut call.receiver, &Shape::UNKNOWN, &Shape::LIFTED);
            } else if method != "powi" && !ORDERS.contains(&&*method) {
                call.args
                    .iter_mut()
                    .for_each(|argument| self.fit(argument, &others));
            }
            return result(&method, receiver.opaque());
        }
        let all = receiver.join(&others).join(&Shape::Data);
        if all == Shape::Data && is_of_named_type {
            // The root of a complex number, say, is no `f64`.
            return all;
        }
        let is_open = matches!(receiver, Shape::Data | Shape::Unknown { .. });
        if receiver.is_real() && !call.args.is_empty() && !ORDERS.contains(&&*method) {
            // On a reference, a `DualNum` in scope would come before the method of `Real`.
            wrap(&mut call.receiver, "real");
        } else if all.is_real() && is_open && !ORDERS.contains(&&*method) {
            // It may be a struct with a method of this name, which only the compiler knows.
            syntax::borrow(&mut call.receiver);
            wrap(&mut call.receiver, "Receiver");
            append_method(&mut call.receiver, "done", None);
            for argument in call
                .args
                .iter_mut()
                .filter(|argument| literal(argument).is_some())
            {
                self.fit(argument, &Shape::Float);
            }
        } else if method != "partial_cmp" {
            self.lift(&mut call.receiver, receiver, &all);
        }
        result(&method, if all.is_unknown() { all.opaque() } else { all })
    }

    /// `f64::name(..)` or `Real::name(..)`.
    pub(super) fn numeric_function(
        &mut self,
        call: &mut ExprCall,
        name: &str,
        of_real: bool,
    ) -> Shape {
        let least = if of_real { Shape::REAL } else { Shape::Float };
        let mut arguments = call.args.iter_mut();
        let Some(first) = arguments.next() else {
            return least;
        };
        let receiver = self.referent(first).shape;
        if arity(name).is_none() {
            self.arguments(arguments);
            if name == "from" && receiver.is_real() && !of_real {
                *call.func = parse_quote_spanned!(span_of(&call.func)=> __sqp::real);
                return receiver;
            }
            return if name == "re" { Shape::Float } else { least };
        }
        let first = least.join(&receiver);
        let all = first.join(&self.operands(name, &first, arguments));
        if all.is_real() {
            if !of_real {
                let method = proc_macro2::Ident::new(name, span_of(&call.func));
                *call.func = parse_quote_spanned!(method.span()=> __sqp::Real::#method);
            }
            if !ORDERS.contains(&name) {
                self.check_float(&call.args[0]);
                wrap(&mut call.args[0], "real");
            }
        }
        result(name, all)
    }
}
