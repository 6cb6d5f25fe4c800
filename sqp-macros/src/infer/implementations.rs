//! Methods, operators and traits of the model's own. Each method has one signature.

use syn::{
    FnArg, GenericArgument, ImplItem, ItemImpl, ItemTrait, Path, PathArguments, ReturnType,
    Signature, TraitItem,
};

use super::records::record_of;
use super::scope::Binding;
use super::shape::Shape;
use super::site::Site;
use super::store::Key;
use super::syntax::segment;
use super::{Frame, Pass};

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

impl Pass<'_> {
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

    pub(super) fn declare_implementation(&mut self, item: &ItemImpl, site: Site) {
        self.scope
            .bind("Self", Binding::Alias((*item.self_ty).clone().into()));
        let owner = record_of(&self.declared(&item.self_ty, &Shape::Data));
        let home = self.home(item, site);
        for member in &item.items {
            match (member, owner) {
                (ImplItem::Fn(function), _) => {
                    self.declare_method(&function.sig, owner, home, false)
                }
                (ImplItem::Const(constant), Some(record)) => {
                    let shape = self.declared(&constant.ty, &Shape::Data);
                    let site = self
                        .store
                        .site(record, Key::Member(constant.ident.to_string()));
                    self.store.declare(site, shape);
                }
                _ => {}
            }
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

    pub(super) fn declare_method(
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

    pub(super) fn implementation(&mut self, item: &mut ItemImpl, site: Site) {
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
        if let Shape::Record(record) = own {
            // A record's type parameters are its first sites, and an `impl` repeats their order.
            let names = item
                .generics
                .type_params()
                .map(|parameter| parameter.ident.clone());
            let sites = names
                .zip(1..)
                .map(|(name, n)| (name, self.store.site(record, Key::Nth(n))));
            let sites = sites.collect();
            self.retype_generics(&mut item.generics, sites);
        }
        if let Some((signature, has_receiver)) = first.filter(|_| item.trait_.is_some()) {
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

    pub(super) fn trait_definition(&mut self, item: &mut ItemTrait, site: Site) {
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
