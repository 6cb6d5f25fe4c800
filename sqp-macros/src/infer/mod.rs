//! Works out which values depend on a variable, and gives those the type `Real`.
//!
//! A macro sees no types, so this runs the code abstractly over [`Shape`]s, which say only where
//! in a value a `Real` sits. Each pass rewrites a fresh copy of the code; what one pass learns
//! late (that an accumulator receives a variable, say) the next knows from the start, and the
//! first pass that learns nothing is the result.
//!
//! The rewrites change types, lift data to `Real`, and copy functions. A wrong guess can thus
//! give a type error, but never a wrong derivative: nothing here turns a `Real` back into a
//! number without a guard or a check at run time.

mod adaptors;
mod assignment;
mod blocks;
mod calls;
mod collections;
mod component;
mod control;
mod expressions;
mod external;
mod foreign;
mod functions;
mod implementations;
mod lift;
mod locals;
mod macros;
mod methods;
mod namesakes;
mod numeric;
mod open;
mod operators;
mod passing;
mod patterns;
mod records;
mod routines;
mod scope;
mod select;
mod shape;
mod site;
mod standalone;
mod standard;
mod statements;
mod store;
mod syntax;
mod types;

use std::collections::HashMap;

use proc_macro2::{Ident, Span};
use quote::{ToTokens, quote_spanned};
use syn::{Error, Result, Stmt};

use crate::statement::{Model, Statement};
pub(crate) use component::rewrite_component;
use control::Loop;
use implementations::Method;
use locals::Local;
use routines::Definition;
use scope::Scope;
use shape::Shape;
use site::Site;
pub(crate) use standalone::{Standalone, real_method, rewrite_function};
use store::{Key, Store};
pub(crate) use types::{COLLECTIONS, DISCRETE};

/// From this pass on shapes only widen, which guarantees a fixed point.
const FORGETFUL_PASSES: usize = 40;

/// Far more than any code needs. Each use of a local before its assignment can cost one pass.
const MAX_PASSES: usize = 200;

pub(crate) fn rewrite(mut model: Model) -> Result<Model> {
    open::mark(&mut model, None);
    model.body = settle(&model.statements, |pass| {
        let mut body = model.body.clone();
        pass.block(&mut body);
        syntax::start_with(&mut body, pass.frame.preamble());
        body
    })?;
    Ok(model)
}

/// Repeats `run` until a pass learns nothing, and gives what that pass made.
fn settle<T>(statements: &[Statement], run: impl Fn(&mut Pass<'_>) -> T) -> Result<T> {
    let mut store = Store::new();
    for number in 0..MAX_PASSES {
        let mut pass = Pass::new(&mut store, statements);
        let code = run(&mut pass);
        let error = pass.error;
        if store.settle(number >= FORGETFUL_PASSES) {
            return error.map_or(Ok(code), Err);
        }
    }
    let message = "cannot work out which values depend on a variable; \
                   move some of this code into functions over `Real` outside the model";
    Err(Error::new(Span::call_site(), message))
}

/// One run over the code.
struct Pass<'a> {
    store: &'a mut Store,
    statements: &'a [Statement],
    scope: Scope,
    frame: Frame,
    definitions: HashMap<Site, Definition>,
    methods: Vec<Method>,
    locals: Vec<Local>,
    /// How many comparisons of a `Real` have been met.
    real_comparisons: usize,
    /// How many type aliases are being followed.
    alias_depth: usize,
    /// Whether the code is a `#[differentiable]` function. A type that it only names may then be data
    /// or hold `Real`s, so a value of unknown shape is lifted wherever it must agree with another.
    is_standalone: bool,
    /// As in [`Standalone`].
    trait_methods: Vec<Ident>,
    error: Option<Error>,
}

/// The body being analysed: the model's own, or one copy of a function's.
struct Frame {
    instance: Site,
    /// Holds the shapes of the parameters and the result.
    signature: Site,
    /// How many sites the body has taken. Every pass takes them in the same order.
    sites: usize,
    loops: Vec<Loop>,
    /// Statements that must follow the pattern bound last.
    rebindings: Vec<Stmt>,
    /// Whether this is part of a named function, which may also serve data.
    in_routine: bool,
    in_const: bool,
    /// Whether the body lifts a list that may be borrowed, and so needs somewhere to keep it.
    needs_arena: bool,
    /// The declarations of the links that the body's calls use.
    links: Vec<Stmt>,
}

impl Frame {
    fn new(instance: Site, signature: Site) -> Self {
        Self {
            instance,
            signature,
            sites: 0,
            loops: Vec::new(),
            rebindings: Vec::new(),
            in_routine: false,
            in_const: false,
            needs_arena: false,
            links: Vec::new(),
        }
    }

    /// What the body must start with.
    fn preamble(&mut self) -> Vec<Stmt> {
        let arena = quote_spanned!(Span::mixed_site()=> let arena = __sqp::Arena::default(););
        self.links
            .extend(self.needs_arena.then(|| syntax::statement(arena)));
        std::mem::take(&mut self.links)
    }
}

impl<'a> Pass<'a> {
    fn new(store: &'a mut Store, statements: &'a [Statement]) -> Self {
        Self {
            store,
            statements,
            scope: Scope::default(),
            frame: Frame::new(Site::MODEL, Site::MODEL),
            definitions: HashMap::new(),
            methods: Vec::new(),
            locals: Vec::new(),
            real_comparisons: 0,
            alias_depth: 0,
            is_standalone: false,
            trait_methods: Vec::new(),
            error: None,
        }
    }

    /// The next site of this body. Whether one is taken must never depend on a shape.
    fn site(&mut self) -> Site {
        self.frame.sites += 1;
        self.store
            .site(self.frame.instance, Key::Nth(self.frame.sites))
    }

    /// Takes one site, however many `analyse` takes.
    fn with_own_sites<T>(&mut self, analyse: impl FnOnce(&mut Self) -> T) -> T {
        let site = self.site();
        let outer = (self.frame.instance, self.frame.sites);
        (self.frame.instance, self.frame.sites) = (site, 0);
        let result = analyse(self);
        (self.frame.instance, self.frame.sites) = outer;
        result
    }

    /// Runs `analyse`, and then forgets the names that it bound.
    fn scoped<T>(&mut self, analyse: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        let result = analyse(self);
        self.scope = outer;
        result
    }

    /// Keeps the first error only, since the others may follow from it.
    fn fail(&mut self, culprit: impl ToTokens, message: impl std::fmt::Display) {
        self.error
            .get_or_insert_with(|| Error::new_spanned(culprit, message));
    }

    /// Whether a value of this shape may hold a `Real`.
    fn is_tainted(&self, shape: &Shape) -> bool {
        self.store.resolve(shape).is_tainted()
    }
}
