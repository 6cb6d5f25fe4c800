//! Blocks, `let`, and the items that a block defines.

use quote::ToTokens;
use syn::{Block, Expr, Item, Local, Pat, PatIdent, Stmt, Type, parse_quote};

use super::Pass;
use super::lift::needs_lift;
use super::locals::{self, Form};
use super::routines::Code;
use super::scope::Binding;
use super::shape::Shape;
use super::site::Site;
use super::syntax::wrap_with_types;
use crate::tokens::{bare, mentions};

/// What becomes of a statement once its whole block has been seen.
enum Outcome {
    Keep,
    /// It stays, and these follow it.
    FollowWith(Vec<Stmt>),
    /// It defines a routine, and gives way to the routine's copies.
    Copies(Site),
    /// It is an item whose types depend on its uses.
    Item(Site),
}

impl Pass<'_> {
    pub(super) fn block(&mut self, block: &mut Block) -> Shape {
        self.scoped(|pass| {
            let mut outcomes = pass.hoist(&block.stmts);
            let item_scope = pass.scope.clone();
            let mut shape = Shape::Discrete;
            for (statement, outcome) in block.stmts.iter_mut().zip(&mut outcomes) {
                match statement {
                    Stmt::Item(item) => pass.note_macro(item),
                    _ => shape = pass.statement(statement, outcome),
                }
            }
            pass.scope = item_scope;
            pass.finish(block, outcomes);
            shape
        })
    }

    /// Binds the block's items, which are in scope from its start.
    fn hoist(&mut self, statements: &[Stmt]) -> Vec<Outcome> {
        let name = |statement: &Stmt| match statement {
            Stmt::Item(item) => self.name_item(item),
            _ => Outcome::Keep,
        };
        let outcomes: Vec<Outcome> = statements.iter().map(name).collect();
        for (statement, outcome) in statements.iter().zip(&outcomes) {
            match (statement, outcome) {
                (Stmt::Item(Item::Fn(function)), &Outcome::Copies(site)) => {
                    self.define(site, &function.sig.ident, Code::Function(function.clone()));
                }
                (Stmt::Item(item), &Outcome::Item(site)) => self.declare_item(item, site),
                _ => {}
            }
        }
        outcomes
    }

    fn name_item(&mut self, item: &Item) -> Outcome {
        let site = self.site();
        match item {
            Item::Fn(function) if is_over_dual_numbers(&function.sig) => return Outcome::Keep,
            Item::Fn(function) => {
                self.scope.bind(&function.sig.ident, Binding::Routine(site));
                return Outcome::Copies(site);
            }
            Item::Struct(record) => self.scope.bind(&record.ident, Binding::Record(site)),
            Item::Enum(record) => {
                for variant in &record.variants {
                    if self.scope.find(&variant.ident).is_none() {
                        self.scope.bind(&variant.ident, Binding::Variant(site));
                    }
                }
                self.scope.bind(&record.ident, Binding::Record(site));
            }
            Item::Trait(item) => self.scope.bind(&item.ident, Binding::Trait(site)),
            Item::Const(item) => self.scope.bind(&item.ident, Binding::Local(site)),
            Item::Type(alias) => self
                .scope
                .bind(&alias.ident, Binding::Alias((*alias.ty).clone().into())),
            _ => {}
        }
        Outcome::Item(site)
    }

    /// Remembers a `macro_rules!` that mentions a `Real`.
    fn note_macro(&mut self, item: &Item) {
        if let Item::Macro(item) = item
            && let Some(name) = &item.ident
            && self.mentions_tainted(item.mac.tokens.clone())
        {
            self.scope.bind(name, Binding::TaintedMacro);
        }
    }

    /// The shape that the block has if this statement is its last.
    fn statement(&mut self, statement: &mut Stmt, outcome: &mut Outcome) -> Shape {
        let (shape, has_semicolon) = match statement {
            Stmt::Local(local) => {
                *outcome = self.local(local);
                (Shape::Discrete, true)
            }
            Stmt::Expr(expression, semicolon) => (self.expression(expression), semicolon.is_some()),
            Stmt::Macro(call) => (self.macro_call(&mut call.mac), call.semi_token.is_some()),
            Stmt::Item(_) => (Shape::Discrete, true),
        };
        if has_semicolon && shape != Shape::Never {
            Shape::Discrete
        } else {
            shape
        }
    }

    fn local(&mut self, local: &mut Local) -> Outcome {
        if let Some(name) = routine_name(local) {
            let site = self.site();
            self.define(site, name, Code::Closure(local.clone()));
            self.scope.bind(name, Binding::Routine(site));
            return Outcome::Copies(site);
        }
        let form = local.init.as_ref().map(|init| bare(&init.expr));
        let is_call = matches!(form, Some(Expr::Call(_) | Expr::MethodCall(_)));
        let is_field = matches!(form, Some(Expr::Field(_)));
        let form = form.map_or(Form::Other, |value| self.form(value));
        let given = local.init.as_mut().map_or(Shape::Never, |init| {
            let shape = self.expression(&mut init.expr);
            if let Some((_, otherwise)) = &mut init.diverge {
                self.expression(otherwise);
            }
            shape
        });
        let (pattern, annotation) = match &mut local.pat {
            Pat::Type(typed) => (&mut *typed.pat, Some(&mut *typed.ty)),
            pattern => (pattern, None),
        };
        let declared = annotation
            .as_ref()
            .map_or(given.clone(), |ty| self.declared(ty, &given));
        // The field of a struct that holds `Real`s may be data all the same, and be given one later.
        let may_be_data = is_field
            && declared == Shape::UNKNOWN
            && matches!(pattern, Pat::Ident(name) if name.mutability.is_some());
        let shape = self.bind_local(
            pattern,
            if may_be_data {
                &Shape::LIFTED
            } else {
                &declared
            },
            form,
        );
        if let Some(init) = &mut local.init {
            match annotation.as_deref().filter(|_| is_call) {
                Some(ty) => self.lift_call(&mut init.expr, ty, [&given, &declared, &shape]),
                None => self.lift(&mut init.expr, &given, &shape),
            }
        }
        if let Some(annotation) = annotation {
            self.retype(annotation, &shape);
        }
        Outcome::FollowWith(std::mem::take(&mut self.frame.rebindings))
    }

    /// Binds the pattern of a `let`, and returns the shape to which its value must be lifted.
    fn bind_local(&mut self, pattern: &mut Pat, declared: &Shape, form: Form) -> Shape {
        let Pat::Ident(PatIdent {
            ident,
            mutability,
            subpat: None,
            ..
        }) = pattern
        else {
            self.bind(pattern, declared);
            return declared.clone();
        };
        let site = self.site();
        self.scope.bind(ident, Binding::Local(site));
        self.locals.push(locals::Local {
            site,
            given: declared.clone(),
            is_mutable: mutability.is_some(),
            form,
        });
        let shape = if mutability.is_some() {
            self.agreed(declared)
        } else {
            declared.clone()
        };
        self.store.declare(site, shape)
    }

    /// Lifts the call in `let name: Type = call()`, which may take its type from the annotation.
    fn lift_call(&mut self, call: &mut Expr, annotation: &Type, shapes: [&Shape; 3]) {
        let [given, declared, wanted] = shapes;
        if mentions(annotation, &["Real"]) {
            return self.fit(call, given);
        }
        if needs_lift(given, wanted) && needs_lift(declared, wanted) {
            let mut annotation = annotation.clone();
            self.retype(&mut annotation, declared);
            wrap_with_types(call, "identity", annotation.into_token_stream());
        }
        self.lift(call, given, wanted);
    }

    fn finish(&mut self, block: &mut Block, outcomes: Vec<Outcome>) {
        // Methods may call routines, and an unused routine may call an earlier one.
        for (statement, outcome) in block.stmts.iter_mut().zip(&outcomes).rev() {
            match (statement, outcome) {
                (Stmt::Item(Item::Type(alias)), _) => {
                    alias.attrs.push(parse_quote!(#[allow(dead_code)]))
                }
                (Stmt::Item(item), &Outcome::Item(site)) => self.finish_item(item, site),
                _ => {}
            }
        }
        for outcome in outcomes.iter().rev() {
            if let &Outcome::Copies(site) = outcome {
                self.ensure_copy(site);
            }
        }
        for (statement, outcome) in std::mem::take(&mut block.stmts).into_iter().zip(outcomes) {
            match outcome {
                Outcome::Keep | Outcome::Item(_) => block.stmts.push(statement),
                Outcome::FollowWith(others) => {
                    block.stmts.extend([statement].into_iter().chain(others))
                }
                Outcome::Copies(site) => block.stmts.extend(self.take_copies(site)),
            }
        }
    }
}

/// The name in `let name = |..| ..`, if the closure can be copied: it changes and owns nothing.
fn routine_name(local: &Local) -> Option<&proc_macro2::Ident> {
    match (&local.pat, bare(&local.init.as_ref()?.expr)) {
        (Pat::Ident(name), Expr::Closure(closure))
            if name.mutability.is_none() && closure.capture.is_none() =>
        {
            Some(&name.ident)
        }
        _ => None,
    }
}

/// Such a function takes `Real` as it stands, and its `f64`s are meant to stay.
fn is_over_dual_numbers(signature: &syn::Signature) -> bool {
    mentions(signature, &["DualNum", "DualNumCopy"])
}
