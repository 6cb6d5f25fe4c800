//! Functions and closures of the model's own.
//!
//! A named one is a routine, and is copied for each kind of argument that it is called with, so
//! that a call with data stays on `f64`. One that is passed as a value has a single signature,
//! wide enough for all its calls.

use std::mem;

use proc_macro2::Ident;
use quote::quote_spanned;
use syn::ext::IdentExt;
use syn::{
    Block, Expr, ExprClosure, FnArg, Generics, Item, ItemFn, Local, Pat, ReturnType, Signature,
    Stmt, Type, TypeImplTrait, WherePredicate,
};

use super::scope::{Binding, Scope};
use super::shape::Shape;
use super::store::{Key, Site};
use super::syntax::{self, bare_mut};
use super::types::{Bounds, infer_floats, is_named};
use super::{Frame, Pass, select};
use crate::expand::site;
use crate::tokens::generated;

/// Recursion deeper than this shares one copy, or it could ask for new ones without end.
const MAX_OPEN_COPIES: usize = 2;

#[derive(Clone)]
pub(super) enum Code {
    Function(ItemFn),
    /// The whole `let`.
    Closure(Local),
}

pub(super) struct Definition {
    pub(super) code: Code,
    name: Ident,
    scope: Scope,
    /// The copies of this pass, in the order in which they were asked for.
    copies: Vec<(Site, Option<Code>)>,
    is_recursive: bool,
}

impl Definition {
    /// The first copy keeps the name, for the sake of macros whose text we cannot read.
    fn name_of(&self, position: usize, routine: Site) -> String {
        match position {
            0 => self.name.to_string(),
            _ => format!("{}_copy{position}_{}", self.name.unraw(), routine.number()),
        }
    }

    fn open_copies(&self) -> usize {
        self.copies
            .iter()
            .filter(|(_, code)| code.is_none())
            .count()
    }
}

pub(super) fn rename(name: &mut Ident, text: &str) {
    if name != text {
        *name = Ident::new(text, name.span());
    }
}

impl Pass<'_> {
    pub(super) fn define(&mut self, routine: Site, name: &Ident, code: Code) {
        let definition = Definition {
            code,
            name: name.clone(),
            scope: self.scope.clone(),
            copies: Vec::new(),
            is_recursive: false,
        };
        self.definitions.insert(routine, definition);
    }

    /// Analyses the copy `wanted` of a routine. Returns the copy that serves, and its name.
    pub(super) fn copy(
        &mut self,
        routine: Site,
        wanted: Site,
        arguments: &[Shape],
    ) -> (Site, String) {
        let shared = self.store.site(routine, Key::Shared);
        let definition = self.definition(routine);
        let position = |copy: Site| {
            definition
                .copies
                .iter()
                .position(|(known, _)| *known == copy)
        };
        let open = definition.open_copies();
        let copy = if open >= MAX_OPEN_COPIES && position(wanted).is_none() {
            shared
        } else {
            wanted
        };
        let known = position(copy);
        let position = known.unwrap_or(definition.copies.len());
        let name = definition.name_of(position, routine);
        definition.is_recursive |= open > 0;
        self.widen_parameters(&[copy], arguments);
        if known.is_none() {
            self.analyse_copy(routine, copy, &name);
        }
        (copy, name)
    }

    fn definition(&mut self, routine: Site) -> &mut Definition {
        self.definitions
            .get_mut(&routine)
            .expect("a routine in scope is defined")
    }

    fn analyse_copy(&mut self, routine: Site, copy: Site, name: &str) {
        let definition = self.definition(routine);
        let (position, mut code) = (definition.copies.len(), definition.code.clone());
        definition.copies.push((copy, None));
        let scope = definition.scope.clone();
        let caller = mem::replace(&mut self.scope, scope);
        match &mut code {
            Code::Function(function) => {
                rename(&mut function.sig.ident, name);
                self.function(
                    &mut function.sig,
                    &mut function.block,
                    Frame::new(copy, copy),
                );
            }
            Code::Closure(local) => {
                if let (Pat::Ident(pattern), Some(init)) = (&mut local.pat, &mut local.init)
                    && let Expr::Closure(closure) = bare_mut(&mut init.expr)
                {
                    rename(&mut pattern.ident, name);
                    self.closure(closure, copy, true);
                }
            }
        }
        self.scope = caller;
        self.definition(routine).copies[position].1 = Some(code);
    }

    /// Gives a routine that nothing visibly calls its one copy, for data.
    pub(super) fn ensure_copy(&mut self, routine: Site) {
        if self.definition(routine).copies.is_empty() {
            let wanted = self.store.site(routine, Key::Shared);
            self.copy(routine, wanted, &[]);
        }
    }

    /// The copies as statements. The one that keeps the name comes last, since a closure's body
    /// may mean an earlier closure by that name.
    pub(super) fn take_copies(&mut self, routine: Site) -> Vec<Stmt> {
        let definition = self.definition(routine);
        let is_recursive = definition.is_recursive;
        let copies = definition
            .copies
            .drain(..)
            .rev()
            .filter_map(|(_, code)| code);
        let statement = |code| match code {
            Code::Closure(local) => Stmt::Local(local),
            Code::Function(mut function) => {
                if is_recursive && function.sig.constness.is_none() {
                    let place = function.sig.ident.span();
                    let site = site(place);
                    let check = quote_spanned!(generated(place)=> __sqp::check_depth(#site););
                    function.block.stmts.insert(0, syntax::statement(check));
                }
                Stmt::Item(Item::Fn(function))
            }
        };
        copies.map(statement).collect()
    }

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
        if !matches!(given, Shape::Mutable(_)) {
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
            syntax::prepend(&mut closure.body, rebindings);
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
            body.stmts.splice(..0, rebindings);
            for (name, site) in generics {
                let shape = pass.store.read(site);
                for bounds in bounds_of(&mut signature.generics, &name) {
                    pass.retype_bounds(bounds, &shape);
                }
            }
        });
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
fn bounds_of<'g>(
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

impl Code {
    /// The annotation of each parameter that has one.
    pub(super) fn annotations(&self) -> Vec<Option<Type>> {
        match self {
            Self::Function(function) => function
                .sig
                .inputs
                .iter()
                .map(|input| match input {
                    FnArg::Typed(typed) => Some((*typed.ty).clone()),
                    FnArg::Receiver(_) => None,
                })
                .collect(),
            Self::Closure(local) => match local
                .init
                .as_ref()
                .map(|init| crate::tokens::bare(&init.expr))
            {
                Some(Expr::Closure(closure)) => closure
                    .inputs
                    .iter()
                    .map(|input| match input {
                        Pat::Type(typed) => Some((*typed.ty).clone()),
                        _ => None,
                    })
                    .collect(),
                _ => Vec::new(),
            },
        }
    }

    /// How many arguments a parameter of this type takes, if it is a function.
    pub(super) fn arity_of(&self, annotation: &Type) -> Option<usize> {
        let of_bounds = |bounds: &Bounds| {
            bounds.iter().find_map(|bound| match bound {
                syn::TypeParamBound::Trait(bound) => match &bound.path.segments.last()?.arguments {
                    syn::PathArguments::Parenthesized(function) => Some(function.inputs.len()),
                    _ => None,
                },
                _ => None,
            })
        };
        match (annotation, self) {
            (Type::Reference(inner), _) => self.arity_of(&inner.elem),
            (Type::Paren(inner), _) => self.arity_of(&inner.elem),
            (Type::FnPtr(pointer), _) => Some(pointer.inputs.len()),
            (Type::ImplTrait(inner), _) => of_bounds(&inner.bounds),
            (Type::TraitObject(inner), _) => of_bounds(&inner.bounds),
            (Type::Path(named), Self::Function(function)) => {
                bounds_of(&mut function.sig.generics.clone(), named.path.get_ident()?)
                    .find_map(|bounds| of_bounds(bounds))
            }
            _ => None,
        }
    }
}
