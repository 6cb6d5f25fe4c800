//! Structs, enums, traits and their methods. Each has one set of types: a field is a `Real` if
//! any value of the struct puts one there.

use syn::{
    Expr, ExprStruct, Fields, FnArg, GenericArgument, ImplItem, Item, ItemImpl, ItemTrait, Member,
    Path, PathArguments, ReturnType, Signature, TraitItem, Type,
};

use super::scope::Binding;
use super::shape::Shape;
use super::store::{Key, Site};
use super::syntax::segment;
use super::{Frame, Pass};

/// A struct, or one variant of an enum.
pub(super) struct Constructor {
    pub(super) record: Site,
    variant: String,
}

/// A function in an `impl` or a trait.
pub(super) struct Method {
    name: String,
    /// The record that each parameter's annotation names, `self` included.
    parameters: Vec<Option<Site>>,
    /// The record that the `impl` is for, or the trait itself.
    owner: Option<Site>,
    in_trait: bool,
    signature: Site,
}

fn record_of(shape: &Shape) -> Option<Site> {
    match shape {
        Shape::Record(record) => Some(*record),
        _ => None,
    }
}

impl Pass<'_> {
    /// The record or trait that a name stands for.
    fn owner(&mut self, name: &proc_macro2::Ident) -> Option<Site> {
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
                    shape = shape
                        .join(&self.expression(&mut field.expr).opaque())
                        .opaque()
                }
            }
            if !matches!(&field.expr, Expr::Path(value) if value.path.get_ident().is_some_and(|name| field.member == name.clone().into()))
            {
                field.colon_token.get_or_insert_default();
            }
        }
        if let Some(rest) = &mut literal.rest {
            shape = shape.join(&self.expression(rest).opaque()).opaque();
        }
        constructor.map_or(shape, |constructor| Shape::Record(constructor.record))
    }

    /// The signature of `receiver.name(..)`, or of an operator, if the model defines it.
    pub(super) fn find_method(
        &self,
        name: &str,
        receiver: &Shape,
        operand: Option<&Shape>,
    ) -> Option<Site> {
        let [receiver, operand] = [Some(receiver), operand]
            .map(|shape| shape.map(|shape| record_of(&self.store.resolve(shape))));
        let fits = |method: &&Method| {
            let takes_operand =
                operand.is_none_or(|operand| method.parameters.get(1) == Some(&operand));
            let involves_record = receiver.flatten().or(operand.flatten()).is_some();
            let is_own = involves_record && Some(method.owner) == receiver && takes_operand;
            method.name == name && (is_own || method.in_trait)
        };
        self.methods
            .iter()
            .find(fits)
            .map(|method| method.signature)
    }

    /// The signature of `Owner::name`.
    pub(super) fn find_associated(&mut self, path: &Path) -> Option<Site> {
        let owner = self.owner(
            &path
                .segments
                .first()
                .filter(|_| path.segments.len() == 2)?
                .ident,
        )?;
        let name = segment(path, 0);
        let fits = |method: &&Method| {
            method.name == name && (method.owner == Some(owner) || method.in_trait)
        };
        self.methods
            .iter()
            .find(fits)
            .map(|method| method.signature)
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
            Item::Impl(item) => self.scoped(|pass| {
                pass.scope
                    .bind("Self", Binding::Alias((*item.self_ty).clone().into()));
                let owner = record_of(&pass.declared(&item.self_ty, &Shape::Data));
                let home = pass.home(item, site);
                for member in &item.items {
                    match (member, owner) {
                        (ImplItem::Fn(function), _) => {
                            pass.declare_method(&function.sig, owner, home, false)
                        }
                        (ImplItem::Const(constant), Some(record)) => {
                            let shape = pass.declared(&constant.ty, &Shape::Data);
                            let site = pass
                                .store
                                .site(record, Key::Member(constant.ident.to_string()));
                            pass.store.declare(site, shape);
                        }
                        _ => {}
                    }
                }
            }),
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

    /// What owns the signatures of an `impl`: its trait, if that is the model's own.
    fn home(&self, item: &ItemImpl, site: Site) -> Site {
        match item
            .trait_
            .as_ref()
            .and_then(|(path, _)| self.scope.find_path(path))
        {
            Some(Binding::Trait(owner)) => owner,
            _ => site,
        }
    }

    fn member_site(&mut self, owner: Site, signature: &Signature) -> Site {
        self.store
            .site(owner, Key::Member(signature.ident.to_string()))
    }

    fn declare_method(
        &mut self,
        function: &Signature,
        owner: Option<Site>,
        home: Site,
        in_trait: bool,
    ) {
        let record = |input: &FnArg| match input {
            FnArg::Typed(typed) => record_of(&self.declared(&typed.ty, &Shape::Data)),
            FnArg::Receiver(_) => owner,
        };
        let parameters = function.inputs.iter().map(record).collect();
        let signature = self.member_site(home, function);
        if let ReturnType::Type(_, output) = &function.output {
            let result = self.declared(output, &Shape::Never);
            self.widen_result(&[signature], &result);
        }
        self.methods.push(Method {
            name: function.ident.to_string(),
            parameters,
            owner,
            in_trait,
            signature,
        });
    }

    /// Rewrites an item, once all its uses have been seen.
    pub(super) fn finish_item(&mut self, item: &mut Item, site: Site) {
        let mut frame = Frame::new(site, site);
        frame.in_const = true;
        self.in_frame(frame, |pass| match item {
            Item::Struct(record) => {
                pass.bind_generics(&record.generics);
                pass.fields(site, String::new(), &mut record.fields);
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

    fn implementation(&mut self, item: &mut ItemImpl, site: Site) {
        self.bind_generics(&item.generics);
        self.scope
            .bind("Self", Binding::Alias((*item.self_ty).clone().into()));
        let home = self.home(item, site);
        let mut first = None;
        for member in &mut item.items {
            match member {
                ImplItem::Fn(function) => {
                    let [instance, signature] =
                        [site, home].map(|owner| self.member_site(owner, &function.sig));
                    self.function(
                        &mut function.sig,
                        &mut function.block,
                        Frame::new(instance, signature),
                    );
                    first.get_or_insert((signature, function.sig.receiver().is_some()));
                }
                ImplItem::Const(constant) => drop(self.expression(&mut constant.expr)),
                _ => {}
            }
        }
        let own = self.declared(&item.self_ty, &Shape::Data);
        self.retype(&mut item.self_ty, &own);
        if let Some((signature, has_receiver)) =
            first.filter(|_| home == site && item.trait_.is_some())
        {
            self.retype_operator(item, signature, has_receiver);
        }
    }

    /// Makes the head of `impl Mul<f64> for Point`, and its `Output`, agree with its method.
    fn retype_operator(&mut self, item: &mut ItemImpl, signature: Site, has_receiver: bool) {
        let [receiver, operand] = [0, usize::from(has_receiver)]
            .map(|index| self.widen_parameter(&[signature], index, &Shape::Never));
        if has_receiver {
            self.retype(&mut item.self_ty, &receiver);
        }
        if let Some(last) = item
            .trait_
            .as_mut()
            .and_then(|(path, _)| path.segments.last_mut())
            && let PathArguments::AngleBracketed(arguments) = &mut last.arguments
            && let Some(GenericArgument::Type(argument)) = arguments.args.first_mut()
        {
            self.retype(argument, &operand);
        }
        let result = self.widen_result(&[signature], &Shape::Never);
        for member in &mut item.items {
            if let ImplItem::Type(associated) = member {
                let shape = if associated.ident == "Item" {
                    result.element()
                } else {
                    result.clone()
                };
                self.retype(&mut associated.ty, &shape);
            }
        }
    }

    fn trait_definition(&mut self, item: &mut ItemTrait, site: Site) {
        self.scope.bind("Self", Binding::Trait(site));
        for member in &mut item.items {
            let TraitItem::Fn(function) = member else {
                continue;
            };
            let signature = self.member_site(site, &function.sig);
            if let Some(body) = &mut function.default {
                self.function(&mut function.sig, body, Frame::new(signature, signature));
                continue;
            }
            for (index, input) in function.sig.inputs.iter_mut().enumerate() {
                if let FnArg::Typed(typed) = input {
                    self.annotate(signature, Key::Parameter(index), &mut typed.ty);
                }
            }
            if let ReturnType::Type(_, output) = &mut function.sig.output {
                self.annotate(signature, Key::Result, output);
            }
        }
    }
}
