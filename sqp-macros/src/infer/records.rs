//! Structs and enums of the model's own. Each has one set of types: a field is a `Real` if any
//! value of the struct puts one there.

use syn::{Expr, ExprStruct, Fields, Item, Member, Path, TraitItem, Type};

use super::scope::Binding;
use super::shape::Shape;
use super::site::Site;
use super::store::Key;
use super::syntax::{path_of, segment};
use super::{Frame, Pass};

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

    pub(super) fn struct_literal(&mut self, literal: &mut ExprStruct) -> Shape {
        let constructor = self.constructor(&literal.path);
        let mut shape = Shape::Data;
        for field in &mut literal.fields {
            match &constructor {
                Some(constructor) => self.initialise(constructor, &field.member, &mut field.expr),
                None => {
                    let given = self.expression(&mut field.expr);
                    self.fit_field(&mut field.expr, &given);
                    shape = shape.join(&given.opaque()).opaque();
                }
            }
            // `Point { x }` needs its colon once the value is more than the name.
            let name = path_of(&field.expr).and_then(Path::get_ident);
            if name.is_none_or(|name| field.member != name.clone().into()) {
                field.colon_token.get_or_insert_default();
            }
        }
        if let Some(rest) = &mut literal.rest {
            shape = shape.join(&self.expression(rest).opaque()).opaque();
        }
        constructor.map_or(shape, |constructor| Shape::Record(constructor.record))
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
