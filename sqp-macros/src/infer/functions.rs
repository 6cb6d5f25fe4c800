//! The bodies and signatures of the model's own functions and closures. One that is passed as a
//! value has a single signature, wide enough for all its calls.

use std::mem;

use proc_macro2::Ident;
use syn::{
    Block, Expr, ExprClosure, FnArg, Generics, Pat, ReturnType, Signature, Type, TypeImplTrait,
    WherePredicate,
};

use super::scope::Binding;
use super::shape::Shape;
use super::site::Site;
use super::store::Key;

use super::types::{Bounds, infer_floats, is_named};
use super::{Frame, Pass, select, syntax};
use crate::tokens::same_tokens;

impl Pass<'_> {
    pub(super) fn widen_parameter(
        &mut self,
        signatures: &[Site],
        index: usize,
        shape: &Shape,
    ) -> Shape {
        self.widen_all(signatures, || Key::Parameter(index), shape)
    }

    pub(super) fn widen_parameters(&mut self, signatures: &[Site], arguments: &[Shape]) {
        for (index, argument) in arguments.iter().enumerate() {
            self.widen_parameter(signatures, index, argument);
        }
    }

    pub(super) fn widen_result(&mut self, signatures: &[Site], shape: &Shape) -> Shape {
        self.widen_all(signatures, || Key::Result, shape)
    }

    /// Functions that can stand in for each other must keep one signature.
    fn widen_all(&mut self, signatures: &[Site], key: impl Fn() -> Key, shape: &Shape) -> Shape {
        let sites: Vec<Site> = signatures
            .iter()
            .map(|&owner| self.store.site(owner, key()))
            .collect();
        let all = sites.iter().fold(Shape::Never, |all, &site| {
            all.join(&self.store.widen(site, shape))
        });
        if sites.len() > 1 {
            sites
                .iter()
                .for_each(|&site| drop(self.store.widen(site, &all)));
        }
        all
    }

    /// Narrows a parameter or a result by its annotation, and rewrites the annotation.
    pub(super) fn annotate(&mut self, signature: Site, key: Key, annotation: &mut Type) -> Shape {
        let site = self.store.site(signature, key);
        let given = self.store.read(site);
        let declared = self.declared(annotation, &given);
        if !declared.is_plain() && !matches!(given, Shape::Mutable(_)) {
            self.store.widen(site, &declared);
        }
        self.retype(annotation, &declared);
        declared
    }

    pub(super) fn closure(&mut self, closure: &mut ExprClosure, instance: Site, is_routine: bool) {
        let mut frame = Frame::new(instance, instance);
        frame.in_routine = is_routine || self.frame.in_routine;
        self.in_frame(frame, |pass| {
            let mut is_inferred = false;
            for (index, input) in closure.inputs.iter_mut().enumerate() {
                let mut shape = pass.widen_parameter(&[instance], index, &Shape::Never);
                let mut pattern = input;
                if let Pat::Type(typed) = pattern {
                    // Only the outside code that calls the closure knows what it passes.
                    if shape.is_unknown() && !is_routine {
                        infer_floats(&mut typed.ty);
                        is_inferred = true;
                    } else {
                        shape = pass.annotate(instance, Key::Parameter(index), &mut typed.ty);
                    }
                    pattern = &mut typed.pat;
                }
                pass.bind(pattern, &shape);
            }
            let rebindings = mem::take(&mut pass.frame.rebindings);
            if let Expr::Block(body) = &mut *closure.body {
                select::fold_early_returns(&mut body.block);
            }
            let shape = pass.expression(&mut closure.body);
            let mut result = pass.widen_result(&[instance], &shape);
            match &mut closure.output {
                ReturnType::Type(_, output) if is_inferred && result.is_unknown() => {
                    infer_floats(output)
                }
                ReturnType::Type(_, output) => {
                    result = pass.annotate(instance, Key::Result, output)
                }
                ReturnType::Default => {}
            }
            pass.lift(&mut closure.body, &shape, &result);
            let preamble = pass.frame.preamble().into_iter().chain(rebindings);
            syntax::prepend(&mut closure.body, preamble.collect());
        });
    }

    pub(super) fn function(
        &mut self,
        signature: &mut Signature,
        body: &mut Block,
        mut frame: Frame,
    ) {
        let owner = frame.signature;
        frame.in_routine = true;
        self.in_frame(frame, |pass| {
            let generics = pass.bind_generics(&signature.generics);
            pass.tie_parameters(signature, owner);
            let mut is_plain = true;
            for (index, input) in signature.inputs.iter_mut().enumerate() {
                let shape = pass.parameter(owner, index, input);
                is_plain &= shape.is_plain();
            }
            signature.constness.take_if(|_| !is_plain);
            pass.frame.in_const = signature.constness.is_some();
            let rebindings = mem::take(&mut pass.frame.rebindings);
            select::fold_early_returns(body);
            let shape = pass.block(body);
            pass.widen_result(&[owner], &shape);
            if let ReturnType::Type(_, output) = &mut signature.output {
                let result = pass.annotate(owner, Key::Result, output);
                pass.lift_block(body, &shape, &result);
            }
            syntax::start_with(body, pass.frame.preamble().into_iter().chain(rebindings));
            pass.retype_generics(&mut signature.generics, generics);
        });
    }

    /// Rewrites the bounds of each type parameter for the shape that its site holds.
    pub(super) fn retype_generics(&mut self, generics: &mut Generics, sites: Vec<(Ident, Site)>) {
        for (name, site) in sites {
            let shape = self.store.read(site);
            for bounds in bounds_of(generics, &name) {
                self.retype_bounds(bounds, &shape);
            }
        }
    }

    /// Makes parameters agree where the signature says that they do: those of one type parameter,
    /// and references that may be returned, which only the caller can lift.
    fn tie_parameters(&mut self, signature: &Signature, owner: Site) {
        for (index, input) in signature.inputs.iter().enumerate() {
            let FnArg::Typed(typed) = input else { continue };
            let partner = match (&*typed.ty, &signature.output) {
                (Type::Path(named), _) => match self.scope.find_path(&named.path) {
                    Some(Binding::Generic(_, site)) => site,
                    _ => continue,
                },
                (Type::Reference(reference), ReturnType::Type(_, output))
                    if reference.lifetime.is_some() && same_tokens(reference, output) =>
                {
                    self.store.site(owner, Key::Result)
                }
                _ => continue,
            };
            let shape = self.store.read(partner);
            if shape.is_tainted() {
                self.widen_parameter(&[owner], index, &shape);
            }
        }
    }

    fn parameter(&mut self, signature: Site, index: usize, input: &mut FnArg) -> Shape {
        match input {
            FnArg::Typed(typed) => {
                let shape = self.annotate(signature, Key::Parameter(index), &mut typed.ty);
                self.bind(&mut typed.pat, &shape);
                shape
            }
            FnArg::Receiver(_) => {
                let given = self.widen_parameter(&[signature], index, &Shape::Never);
                let shape = self.declared(&syn::parse_quote!(Self), &given);
                let site = self.site();
                self.scope.bind("self", Binding::Local(site));
                self.store.declare(site, shape)
            }
        }
    }

    pub(super) fn bind_generics(&mut self, generics: &Generics) -> Vec<(Ident, Site)> {
        let bind = |name: Ident| {
            let site = self.site();
            let bounds = bounds_of(&mut generics.clone(), &name)
                .flat_map(|bounds| bounds.clone())
                .collect();
            let bounds = Type::ImplTrait(TypeImplTrait {
                attrs: Vec::new(),
                impl_token: syn::token::Impl::default(),
                bounds,
            });
            self.scope
                .bind(&name, Binding::Generic(bounds.into(), site));
            (name, site)
        };
        generics
            .type_params()
            .map(|parameter| parameter.ident.clone())
            .map(bind)
            .collect()
    }

    pub(super) fn in_frame<T>(&mut self, frame: Frame, analyse: impl FnOnce(&mut Self) -> T) -> T {
        let caller = mem::replace(&mut self.frame, frame);
        let result = self.scoped(analyse);
        self.frame = caller;
        result
    }
}

/// The lists of bounds that a type parameter has, beside its name and in the `where` clause.
pub(super) fn bounds_of<'g>(
    generics: &'g mut Generics,
    name: &'g Ident,
) -> impl Iterator<Item = &'g mut Bounds> {
    let beside = generics
        .params
        .iter_mut()
        .filter_map(move |parameter| match parameter {
            syn::GenericParam::Type(parameter) if parameter.ident == *name => {
                Some(&mut parameter.bounds)
            }
            _ => None,
        });
    let predicates = generics
        .where_clause
        .iter_mut()
        .flat_map(|clause| &mut clause.predicates);
    beside.chain(predicates.filter_map(move |predicate| match predicate {
        WherePredicate::Type(predicate) if is_named(&predicate.bounded_ty, &name.to_string()) => {
            Some(&mut predicate.bounds)
        }
        _ => None,
    }))
}
