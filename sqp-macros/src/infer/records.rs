//! Structs and enums of the model's own. Each has one set of types: a field is a `Real` if any
//! value of the struct puts one there.

use quote::quote_spanned;
use syn::{Expr, Fields, Item, Member, Path, TraitItem, Type, parse_quote_spanned};

use super::passing::settle_after;
use super::scope::Binding;
use super::shape::Shape;
use super::site::Site;
use super::store::Key;
use super::syntax::{has_call, path_of, segment, span_of};
use super::{Frame, Pass};
use crate::tokens::{bare, mentions};

/// A struct, or one variant of an enum.
pub(super) struct Constructor {
    pub(super) record: Site,
    variant: String,
}

pub(super) fn record_of(shape: &Shape) -> Option<Site> {
    match shape {
        Shape::Record(record) => Some(*record),
        _ => None,
    }
}

impl Pass<'_> {
    /// The record or trait that a name stands for.
    pub(super) fn owner(&mut self, name: &proc_macro2::Ident) -> Option<Site> {
        match self.scope.find(name)? {
            Binding::Record(owner) | Binding::Trait(owner) => Some(owner),
            Binding::Alias(target) => record_of(&self.declared(&target, &Shape::Data)),
            _ => None,
        }
    }

    pub(super) fn constructor(&mut self, path: &Path) -> Option<Constructor> {
        let first = &path.segments.first()?.ident;
        let (record, variant) = match (path.segments.len(), self.scope.find(first)?) {
            (1, Binding::Variant(record)) => (record, segment(path, 0)),
            (1, _) => (self.owner(first)?, String::new()),
            (2, _) if segment(path, 0).starts_with(char::is_uppercase) => {
                (self.owner(first)?, segment(path, 0))
            }
            _ => return None,
        };
        Some(Constructor { record, variant })
    }

    pub(super) fn field_site(&mut self, constructor: &Constructor, member: &Member) -> Site {
        let name = match member {
            Member::Named(name) => format!("{}.{name}", constructor.variant),
            Member::Unnamed(position) => format!("{}.{}", constructor.variant, position.index),
        };
        self.store.site(constructor.record, Key::Member(name))
    }

    pub(super) fn struct_field(&mut self, record: Site, member: &Member) -> Site {
        self.field_site(
            &Constructor {
                record,
                variant: String::new(),
            },
            member,
        )
    }

    /// Whether any field holds a `Real`, which the record's own site keeps.
    pub(super) fn holds_real(&self, record: Site) -> bool {
        self.store.read(record).is_tainted()
    }

    pub(super) fn initialise(
        &mut self,
        constructor: &Constructor,
        member: &Member,
        value: &mut Expr,
    ) {
        let (shape, site) = (self.expression(value), self.field_site(constructor, member));
        let field = self.store.widen(site, &shape);
        self.lift(value, &shape, &field);
    }

    pub(super) fn struct_literal(&mut self, expression: &mut Expr) -> Shape {
        let Expr::Struct(literal) = expression else {
            return Shape::Data;
        };
        let constructor = self.constructor(&literal.path);
        let mut shapes = Vec::new();
        for field in &mut literal.fields {
            match &constructor {
                Some(constructor) => self.initialise(constructor, &field.member, &mut field.expr),
                None => shapes.push(self.expression(&mut field.expr)),
            }
        }
        let rest = literal.rest.as_mut().map(|rest| self.expression(rest));
        let shape = shapes
            .iter()
            .chain(&rest)
            .fold(Shape::Data, |all, part| all.join(&part.opaque()).opaque());
        let fields = literal.fields.iter_mut().map(|field| &mut field.expr);
        let settled = self.pass_fields(fields.zip(&shapes), &shape);
        if let (Some(base), Some(rest)) = (
            &mut literal.rest,
            rest.filter(|_| constructor.is_none() && shape.is_unknown()),
        ) {
            self.fit_rest(base, &rest, &literal.path);
        }
        for field in &mut literal.fields {
            // `Point { x }` needs its colon once the value is more than the name.
            let name = path_of(&field.expr).and_then(Path::get_ident);
            if name.is_none_or(|name| field.member != name.clone().into()) {
                field.colon_token.get_or_insert_default();
            }
        }
        settle_after(expression, &settled);
        constructor.map_or(shape, |constructor| Shape::Record(constructor.record))
    }

    /// Converts the `..rest` of an outside struct that is given `Real`s.
    fn fit_rest(&mut self, rest: &mut Expr, shape: &Shape, record: &Path) {
        // A differentiable struct has its default on `f64` alone.
        if let Expr::Call(call) = rest
            && path_of(&call.func).is_some_and(|path| segment(path, 1) == "Default")
        {
            let name = record.segments.iter().map(|part| &part.ident);
            if mentions(record, &["_"])
                || record.segments.iter().all(|part| part.arguments.is_none())
            {
                let root = record.leading_colon;
                *call.func = parse_quote_spanned!(span_of(call)=> #root #(#name)::*::default);
            }
        }
        let is_local = path_of(rest).is_some_and(|name| self.scope.find_path(name).is_some());
        if has_call(rest) || is_local && (self.is_standalone || shape.is_plain()) {
            self.fit(rest, &Shape::Data);
        } else if path_of(rest).is_some() && !is_local || matches!(bare(rest), Expr::Unary(_)) {
            // Nothing can be moved out of this, so a borrow serves as well.
            *rest = Expr::Verbatim(quote_spanned!(span_of(rest)=> *__sqp::Base(&#rest).done()));
        }
    }

    /// The record that `Record::function(..)` belongs to, such as a derived `default`.
    pub(super) fn record_before(&mut self, path: &Path) -> Option<Shape> {
        self.owner(&path.segments.first()?.ident).map(Shape::Record)
    }

    /// Notes what an item declares, before any code uses it.
    pub(super) fn declare_item(&mut self, item: &Item, site: Site) {
        match item {
            Item::Struct(_) | Item::Enum(_) => self.finish_item(&mut item.clone(), site),
            Item::Const(constant) => {
                let shape = self.declared(&constant.ty, &Shape::Data);
                self.store.declare(site, shape);
            }
            Item::Impl(item) => self.scoped(|pass| pass.declare_implementation(item, site)),
            Item::Trait(item) => {
                for member in &item.items {
                    if let TraitItem::Fn(function) = member {
                        self.declare_method(&function.sig, Some(site), site, true);
                    }
                }
            }
            _ => {}
        }
    }

    /// Rewrites an item, once all its uses have been seen.
    pub(super) fn finish_item(&mut self, item: &mut Item, site: Site) {
        let mut frame = Frame::new(site, site);
        frame.in_const = true;
        self.in_frame(frame, |pass| match item {
            Item::Struct(record) => {
                let generics = pass.bind_generics(&record.generics);
                pass.fields(site, String::new(), &mut record.fields);
                pass.retype_generics(&mut record.generics, generics);
            }
            Item::Enum(record) => {
                pass.bind_generics(&record.generics);
                for variant in &mut record.variants {
                    pass.fields(site, variant.ident.to_string(), &mut variant.fields);
                }
            }
            Item::Const(constant) => drop(pass.expression(&mut constant.expr)),
            Item::Impl(item) => pass.implementation(item, site),
            Item::Trait(item) => pass.trait_definition(item, site),
            _ => {}
        });
    }

    fn fields(&mut self, record: Site, variant: String, fields: &mut Fields) {
        self.scope.bind("Self", Binding::Record(record));
        let constructor = Constructor { record, variant };
        let members: Vec<Member> = fields.members().collect();
        for (field, member) in fields.iter_mut().zip(members) {
            let site = self.field_site(&constructor, &member);
            let declared = self.declared(&field.ty, &self.store.read(site));
            let shape = self.store.declare(site, declared);
            self.retype(&mut field.ty, &shape);
            // Fields of one type parameter must agree.
            if let Type::Path(named) = &field.ty
                && let Some(Binding::Generic(_, parameter)) = self.scope.find_path(&named.path)
            {
                self.store.widen(site, &self.store.read(parameter));
            }
            if shape.is_tainted() {
                self.store.widen(record, &Shape::REAL);
            }
        }
    }
}
