//! Patterns, which hand the parts of a shape to names.

use quote::quote_spanned;
use syn::{Expr, Member, Pat, PatIdent, Path};

use super::Pass;
use super::lift::needs_lift;
use super::scope::Binding;
use super::shape::Shape;
use super::site::Step;
use super::store::Located;
use super::syntax::{self, segment};
use crate::tokens::generated;

impl Pass<'_> {
    /// Binds the pattern's names. The caller must place the frame's rebindings after it.
    pub(super) fn bind(&mut self, pattern: &mut Pat, shape: &Shape) {
        match pattern {
            Pat::Ident(name) => self.bind_name(name, shape),
            Pat::Paren(inner) => self.bind(&mut inner.pat, shape),
            Pat::Or(choice) => choice
                .cases
                .iter_mut()
                .for_each(|case| self.bind(case, shape)),
            Pat::Reference(inner) => self.bind(&mut inner.pat, &self.store.resolve(shape)),
            Pat::Guard(guarded) => {
                self.bind(&mut guarded.pat, shape);
                self.expression(&mut guarded.guard);
            }
            Pat::Type(typed) => {
                let shape = self.declared(&typed.ty, shape);
                self.retype(&mut typed.ty, &shape);
                self.bind(&mut typed.pat, &shape);
            }
            Pat::Tuple(tuple) => {
                let length = match self.store.resolve(shape) {
                    Shape::Tuple(fields) => fields
                        .iter()
                        .rposition(|field| *field != Shape::Never)
                        .map_or(0, |last| last + 1),
                    _ => 0,
                };
                let mut skipped = 0;
                let hidden = length.saturating_sub(tuple.elems.len());
                for (index, field) in tuple.elems.iter_mut().enumerate() {
                    if let Pat::Rest(_) = field {
                        skipped = hidden;
                    }
                    self.bind(field, &self.part(shape, Step::Field(index + skipped)));
                }
            }
            Pat::Slice(slice) => {
                let element = self.part(shape, Step::Element);
                for entry in &mut slice.elems {
                    self.bind(entry, if is_rest(entry) { shape } else { &element });
                }
            }
            Pat::TupleStruct(variant) => {
                for (index, field) in variant.elems.iter_mut().enumerate() {
                    let part = self.member(&variant.path, &index.into(), shape);
                    self.bind(field, &part);
                }
            }
            Pat::Struct(record) => {
                for field in &mut record.fields {
                    let part = self.member(&record.path, &field.member, shape);
                    self.bind(&mut field.pat, &part);
                }
            }
            _ => {}
        }
    }

    /// A part of `whole` as a pattern or a `for` sees it: borrowed mutably if `whole` is.
    pub(super) fn part(&self, whole: &Shape, step: Step) -> Shape {
        self.store
            .follow(whole.clone().into())
            .part(step)
            .borrowed()
    }

    fn member(&mut self, path: &Path, member: &Member, whole: &Shape) -> Shape {
        if let Some(constructor) = self.constructor(path) {
            let site = self.field_site(&constructor, member);
            let field = Located {
                shape: self.store.read(site).doubted(),
                places: vec![site.into()],
            };
            return if let Shape::Mutable(_) = whole {
                field.borrowed()
            } else {
                field.shape
            };
        }
        match segment(path, 0).as_str() {
            "Some" | "Ok" => self.part(whole, Step::Element),
            _ => self.store.resolve(whole).opaque(),
        }
    }

    fn bind_name(&mut self, pattern: &mut PatIdent, shape: &Shape) {
        let name = &pattern.ident;
        if name == "None" || matches!(self.scope.find(name), Some(Binding::Variant(_))) {
            return;
        }
        let site = self.site();
        let widened = self.store.declare(site, shape.clone());
        self.scope.bind(name, Binding::Local(site));
        // A pattern cannot lift, so a `mut` name that later receives a `Real` is bound again.
        if needs_lift(shape, &widened) && pattern.mutability.take().is_some() {
            let span = generated(name.span());
            let mut value = Expr::Verbatim(quote_spanned!(span=> #name));
            self.lift(&mut value, shape, &widened);
            let rebinding = quote_spanned!(span=> let mut #name = #value;);
            self.frame.rebindings.push(syntax::statement(rebinding));
        }
        if let Some((_, inner)) = &mut pattern.subpat {
            self.bind(inner, shape);
        }
    }
}

/// Whether this is `rest @ ..`.
fn is_rest(pattern: &Pat) -> bool {
    let Pat::Ident(name) = pattern else {
        return false;
    };
    matches!(&name.subpat, Some((_, inner)) if matches!(**inner, Pat::Rest(_)))
}
