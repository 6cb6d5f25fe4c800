//! Calls of code outside the model, whose signatures only the compiler knows.

use quote::ToTokens;
use syn::Expr;

use super::Pass;
use super::routines::Code;
use super::scope::Binding;
use super::shape::Shape;
use super::syntax::{arguments_of, calling_closure, path_of};
use crate::tokens::mentions;

impl Pass<'_> {
    /// The shape of what outside code makes from these.
    pub(super) fn made_from<'s>(&self, inputs: impl IntoIterator<Item = &'s Shape>) -> Shape {
        let opaque = inputs
            .into_iter()
            .map(|input| self.store.resolve(input).opaque());
        let unknown = opaque.filter(Shape::is_unknown);
        unknown.max_by_key(Shape::dependence).unwrap_or(Shape::Data)
    }

    /// Analyses the arguments of a call. Only the compiler knows whether a routine among them will
    /// be given data or `Real`s, so it goes in a closure, whose parameters are inferred.
    pub(super) fn foreign_arguments(&mut self, call: &mut Expr) -> Vec<Shape> {
        let is_mixed = self.mentions_tainted(call.to_token_stream());
        let analyse = |argument: &mut Expr| {
            if let Some(arity) = self.wrappable_arity(argument).filter(|_| is_mixed) {
                *argument = calling_closure(argument, arity);
            }
            self.with_own_sites(|pass| pass.expression(argument))
        };
        arguments_of(call)
            .into_iter()
            .flatten()
            .map(analyse)
            .collect()
    }

    /// A wrapped closure is no `fn` pointer, so one of a single parameter is left as it is.
    fn wrappable_arity(&self, function: &Expr) -> Option<usize> {
        let Binding::Routine(routine) = self.scope.find_path(path_of(function)?)? else {
            return None;
        };
        let code = &self.definitions[&routine].code;
        let arity = code.parameters().len();
        (arity > 1 || matches!(code, Code::Function(_))).then_some(arity)
    }

    /// A call whose arguments have been analysed. `callee` is the function or the receiver.
    pub(super) fn foreign_call(
        &mut self,
        call: &mut Expr,
        callee: &Shape,
        arguments: Vec<Shape>,
    ) -> Shape {
        let mut inputs = vec![callee.clone()];
        inputs.extend(names_real(call).then_some(Shape::UNKNOWN));
        for argument in &arguments {
            inputs.push(match argument {
                Shape::Function(signatures) => self.widen_result(signatures, &Shape::Never),
                _ => argument.clone(),
            });
        }
        let result = self.made_from(&inputs);
        for argument in &arguments {
            self.expose(argument, &result);
        }
        if !self.frame.in_const && !callee.is_real() {
            self.pass_arguments(call, &arguments, &result);
        }
        result
    }

    /// Outside code may call a function with what it has, or write that through a reference.
    pub(super) fn expose(&mut self, argument: &Shape, contents: &Shape) {
        /// More than any callback takes; a parameter that does not exist is never read.
        const MAX_PARAMETERS: usize = 8;
        match argument {
            Shape::Function(signatures) => {
                self.widen_parameters(signatures, &vec![contents.clone(); MAX_PARAMETERS])
            }
            Shape::Mutable(_) if contents.is_unknown() => {
                let target = self.store.follow(argument.clone().into());
                self.store.write(&target, contents);
            }
            _ => {}
        }
    }
}

/// Whether a call asks for `Real`s by name, as `v.cast::<Real>()` and `a.mapv(Real::from)` do.
fn names_real(call: &Expr) -> bool {
    let is_real = |code: &dyn ToTokens| mentions(&code, &["Real"]);
    match call {
        Expr::Call(call) => path_of(&call.func).is_some() && is_real(&call.func),
        Expr::MethodCall(call) => {
            is_real(&call.turbofish)
                || call
                    .args
                    .iter()
                    .filter_map(path_of)
                    .any(|path| is_real(path))
        }
        _ => false,
    }
}
