//! A `#[differentiable]` function, which has no callers in sight: every number that it is given may
//! be a variable.

use proc_macro2::{Ident, Span};
use quote::{format_ident, quote_spanned};
use syn::ext::IdentExt;
use syn::{Block, Expr, FnArg, Result, ReturnType, Signature};

use super::scope::Binding;
use super::shape::Shape;
use super::syntax::{self, segment};
use super::{Frame, Pass, settle};
use crate::tokens::{generated, mentions, site};

/// A function, and where its signature has numbers.
pub(crate) struct Standalone<'f> {
    pub(crate) signature: &'f Signature,
    pub(crate) body: &'f Block,
    /// For each parameter, `self` included.
    pub(crate) takes_numbers: &'f [bool],
    pub(crate) returns_numbers: bool,
    /// The constants in scope that are vectors, structs or the like.
    pub(crate) compound_constants: &'f [Ident],
    /// The methods of traits that have a [twin](real_method) for a call with `Real`s.
    pub(crate) trait_methods: &'f [Ident],
}

/// The name of a trait's method on `Real`.
pub(crate) fn real_method(name: &Ident) -> Ident {
    format_ident!("__real_{}", name.unraw())
}

/// The parameters and the body of the function's version on `Real`.
pub(crate) fn rewrite_function(function: &Standalone<'_>) -> Result<(Signature, Block)> {
    let (signature, mut body) = settle(&[], |pass| {
        let (mut signature, mut body) = (function.signature.clone(), function.body.clone());
        pass.standalone(function, &mut signature, &mut body);
        (signature, body)
    })?;
    let name = &signature.ident;
    if mentions(function.body, &[&name.to_string()]) {
        let site = site(name.span());
        let check = quote_spanned!(generated(name.span())=> __sqp::check_depth(#site););
        syntax::start_with(&mut body, [syntax::statement(check)]);
    }
    let imports = quote_spanned!(Span::mixed_site()=> use ::sqp_model::plumbing::{self as __sqp, fallbacks::*};);
    body.stmts.insert(0, syntax::statement(imports));
    Ok((signature, body))
}

impl Pass<'_> {
    fn standalone(
        &mut self,
        function: &Standalone<'_>,
        signature: &mut Signature,
        body: &mut Block,
    ) {
        self.is_standalone = true;
        self.trait_methods = function.trait_methods.to_vec();
        for name in function.compound_constants {
            let site = self.site();
            self.store.declare(site, Shape::UNKNOWN);
            self.scope.bind(name, Binding::Local(site));
        }
        let own = self.site();
        for (index, (input, &has_numbers)) in signature
            .inputs
            .iter()
            .zip(function.takes_numbers)
            .enumerate()
        {
            let shape = match input {
                _ if !has_numbers => Shape::Data,
                FnArg::Receiver(_) => Shape::UNKNOWN,
                FnArg::Typed(typed) => self.declared(&typed.ty, &Shape::UNKNOWN),
            };
            let shape = shape.map(&|leaf| {
                if leaf.is_real() {
                    Shape::VARIABLE
                } else {
                    leaf.clone()
                }
            });
            self.widen_parameter(&[own], index, &shape);
        }
        match &signature.output {
            ReturnType::Type(_, output) if function.returns_numbers => {
                let shape = self.declared(output, &Shape::LIFTED);
                self.widen_result(&[own], &shape);
            }
            // A borrowed or opaque result cannot be lifted.
            _ => signature.output = ReturnType::Default,
        }
        self.function(signature, body, Frame::new(own, own));
        if let Shape::Function(returned) = self.widen_result(&[own], &Shape::Never) {
            self.expose(&Shape::Function(returned), &Shape::UNKNOWN);
        }
    }

    /// `shape` as the one that other values must be lifted to.
    pub(super) fn agreed(&self, shape: &Shape) -> Shape {
        shape.map(&|leaf| match *leaf {
            Shape::Unknown { dependence, .. } if self.is_standalone => Shape::Unknown {
                lifted: true,
                dependence,
            },
            _ => leaf.clone(),
        })
    }

    /// The shape of data that may be a vector or a struct: `Type::new(..)`, `Type::ZERO` or
    /// `Type { .. }`. Its product with a `Real` is no `Real`.
    pub(super) fn compound(&self, expression: &Expr) -> Option<Shape> {
        let is_type = |name: String| name.starts_with(char::is_uppercase) && name != "Default";
        let is_compound = match expression {
            Expr::Struct(_) => true,
            Expr::Path(constant) => is_type(segment(&constant.path, 1)),
            Expr::Call(call) => {
                syntax::is_constructor(expression)
                    || syntax::path_of(&call.func).is_some_and(|path| is_type(segment(path, 1)))
            }
            _ => false,
        };
        (self.is_standalone && is_compound).then_some(Shape::UNKNOWN)
    }
}
