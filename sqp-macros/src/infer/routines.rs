//! Named functions and closures. Each is copied for each kind of argument that it is called
//! with, so that a call with data stays on `f64`.

use std::mem;

use proc_macro2::Ident;
use quote::quote_spanned;
use syn::ext::IdentExt;
use syn::{Expr, FnArg, Item, ItemFn, Local, Pat, Stmt, Type};

use super::functions::bounds_of;
use super::scope::Scope;
use super::shape::Shape;
use super::site::Site;
use super::store::Key;
use super::syntax::{self, bare_mut};
use super::types::{Bounds, is_shared_reference};
use super::{Frame, Pass};
use crate::tokens::{bare, generated, site};

/// Recursion deeper than this shares one copy, or it could ask for new ones without end.
const MAX_OPEN_COPIES: usize = 2;

#[derive(Clone)]
pub(super) enum Code {
    Function(ItemFn),
    /// The whole `let`.
    Closure(Local),
}

/// What a parameter's annotation says of how to pass its argument.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Parameter {
    Function {
        arity: usize,
    },
    Borrowed,
    #[default]
    Other,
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
            _ => format!("{}_copy{position}_{}", self.name.unraw(), routine.0),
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
                    syntax::start_with(&mut function.block, [syntax::statement(check)]);
                }
                Stmt::Item(Item::Fn(function))
            }
        };
        copies.map(statement).collect()
    }
}

impl Code {
    pub(super) fn parameters(&self) -> Vec<Parameter> {
        let of_function = |input: &FnArg| match input {
            FnArg::Typed(typed) => self.parameter(&typed.ty),
            FnArg::Receiver(_) => Parameter::Other,
        };
        let of_closure = |input: &Pat| match input {
            Pat::Type(typed) => self.parameter(&typed.ty),
            _ => Parameter::Other,
        };
        match self {
            Self::Function(function) => function.sig.inputs.iter().map(of_function).collect(),
            Self::Closure(local) => match local.init.as_ref().map(|init| bare(&init.expr)) {
                Some(Expr::Closure(closure)) => closure.inputs.iter().map(of_closure).collect(),
                _ => Vec::new(),
            },
        }
    }

    fn parameter(&self, annotation: &Type) -> Parameter {
        match self.arity_of(annotation) {
            Some(arity) => Parameter::Function { arity },
            None if is_shared_reference(annotation) => Parameter::Borrowed,
            None => Parameter::Other,
        }
    }

    /// How many arguments a parameter of this type takes, if it is a function.
    fn arity_of(&self, annotation: &Type) -> Option<usize> {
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
