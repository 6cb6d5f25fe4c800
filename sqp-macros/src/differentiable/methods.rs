//! An inherent `impl`: of a struct that is differentiable too, or of one that stays data.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::VisitMut;
use syn::{
    Expr, Generics, ImplItem, ImplItemFn, ItemImpl, Lifetime, Path, PathArguments, Receiver,
    ReceiverKind, Stmt, Type, TypePath, parse_quote,
};

use super::function::{Function, obstacle};
use super::numbers::{self, Context, extended, on_number, real};
use super::{attributes_named, own_traits, plumbing};
use crate::tokens::mentions;

pub(super) fn expand(block: &ItemImpl, context: &Context) -> TokenStream {
    match path_of(&block.self_ty) {
        Some(owner) => by_kind(owner, context, |is_generic| {
            members(block, owner, context, is_generic, None)
        }),
        None => block.into_token_stream(),
    }
}

/// Gives each `'_` of `impl Name<'_>` a name, since the type is repeated where `'_` cannot stand.
pub(super) fn name_lifetimes(block: &mut ItemImpl) {
    struct Namer<'g>(&'g mut Generics);

    impl VisitMut for Namer<'_> {
        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            if lifetime.ident == "_" {
                *lifetime = Lifetime::new(
                    &format!("'elided{}", self.0.params.len()),
                    Span::call_site(),
                );
                self.0.params.insert(0, parse_quote!(#lifetime));
            }
        }
    }
    Namer(&mut block.generics).visit_type_mut(&mut block.self_ty);
}

pub(super) fn path_of(annotation: &Type) -> Option<&Path> {
    match annotation {
        Type::Group(inner) => path_of(&inner.elem),
        Type::Path(TypePath {
            qself: None, path, ..
        }) => Some(path),
        _ => None,
    }
}

/// The items that `make` gives for a generic `owner`, or those for a plain one.
///
/// Where the owner is defined elsewhere, the compiler chooses. A generic one has exported the macro
/// `first` under its own name, and importing that name then shadows the macro `second`.
pub(super) fn by_kind(
    owner: &Path,
    context: &Context,
    make: impl Fn(bool) -> TokenStream,
) -> TokenStream {
    let mut name = owner.clone();
    name.segments
        .iter_mut()
        .for_each(|segment| segment.arguments = PathArguments::None);
    let is_among = |names: &[Ident]| name.get_ident().is_some_and(|name| names.contains(name));
    if is_among(&context.generic) || is_among(&context.plain) {
        let items = make(is_among(&context.generic));
        return quote!(const _: () = { #items };);
    }
    let (generic, plain, plumbing) = (make(true), make(false), plumbing());
    quote! {
        const _: () = {
            #[allow(unused_imports)]
            use #plumbing::second as __choose;
            const _: () = {
                #[allow(unused_imports)]
                use #name as __choose;
                const _: () = { __choose! { { #generic } { #plain } } };
            };
        };
    }
}

/// The members of `block` as inherent ones. If they come from the `impl` of a trait, that stays,
/// and serves as their version on `f64`.
pub(super) fn members(
    block: &ItemImpl,
    owner: &Path,
    context: &Context,
    is_generic: bool,
    of_trait: Option<&Path>,
) -> TokenStream {
    let Some(name) = owner.segments.last().map(|last| &last.ident) else {
        return TokenStream::new();
    };
    let mut context = context.within(&block.generics);
    if is_generic {
        context.owner = Some(owner.clone());
        context.generic.push(name.clone());
    } else {
        context.plain.push(name.clone());
    }
    let implementation = Implementation {
        generics: &block.generics,
        owner,
        name,
        of_trait,
        context,
        is_generic,
    };
    let mut code = Code::default();
    for member in &block.items {
        match member {
            ImplItem::Fn(method) if implementation.add(method, &mut code) => {}
            _ if of_trait.is_some() => {}
            unchanged => unchanged.to_tokens(&mut code.on_data),
        }
    }

    let Code {
        items,
        on_data,
        on_any,
    } = code;
    let (generics, clause) = (&block.generics, &block.generics.where_clause);
    let (extended, any) = (
        extended(generics, &own_number()),
        on_number(owner, &own_number()),
    );
    let on_any = is_generic.then(|| quote!(impl #extended #any #clause { #on_any }));
    let attributes = attributes_named(&block.attrs, &["cfg", "allow"]);
    let unused = of_trait.map(|_| quote!(#[allow(dead_code, missing_docs)]));
    quote! {
        #attributes #unused
        const _: () = {
            #items
            impl #generics #owner #clause { #on_data }
            #on_any
        };
    }
}

/// The type parameter for the kind of number that `self` holds. The arguments may be of the other.
fn own_number() -> Ident {
    Ident::new("OwnNumber", Span::call_site())
}

/// The head of an `impl`.
struct Implementation<'i> {
    generics: &'i Generics,
    owner: &'i Path,
    name: &'i Ident,
    of_trait: Option<&'i Path>,
    context: Context,
    is_generic: bool,
}

/// What an `impl` expands to.
#[derive(Default)]
struct Code {
    /// The traits that choose between versions, and those versions.
    items: TokenStream,
    /// The members of the owner on `f64`, and of the owner on any number.
    on_data: TokenStream,
    on_any: TokenStream,
}

impl Implementation<'_> {
    /// Adds the generic form of a method, and says whether it has one.
    fn add(&self, method: &ImplItemFn, code: &mut Code) -> bool {
        let (signature, generics) = (&method.sig, self.generics);
        let function = self.function(method, self.is_generic);
        if self.is_generic && is_constant_constructor(method) {
            let ImplItemFn {
                attrs, vis, block, ..
            } = method;
            let signature = function.signature_on(&own_number(), signature);
            code.on_any
                .extend(quote!(#(#attrs)* #vis #signature #block));
            return true;
        }
        let has_receiver = signature.receiver().is_some();
        let only_reads = |receiver: &Receiver| {
            matches!(
                receiver.kind,
                ReceiverKind::Value | ReceiverKind::Reference(_, _, None)
            )
        };
        // Whether its arguments can have variables while `self` is data.
        let can_mix = function.found.is_possible() && signature.receiver().is_none_or(only_reads);
        let is_served = match self.is_generic {
            true => has_receiver || can_mix,
            false => can_mix && !mentions(&signature.output, &["Self", &self.name.to_string()]),
        };
        if !is_served || obstacle(signature).is_some() {
            return false;
        }

        let visibility = self
            .of_trait
            .map_or(method.vis.clone(), |_| parse_quote!(pub));
        let front = |number: &Ident, declares: bool| {
            function.front(&visibility, generics, &quote!(Self), number, declares)
        };
        code.items.extend([
            function.chooser(generics),
            self.plain_version(method, &function),
        ]);
        if !self.is_generic {
            code.items
                .extend(function.real_version(generics, &self.owner.to_token_stream(), true));
            code.on_data.extend(front(&numbers::parameter(), true));
            return true;
        }
        let twin = on_number(self.owner, &real()).into_token_stream();
        code.items
            .extend(function.real_version(generics, &twin, !has_receiver));
        if has_receiver && can_mix && !function.returns_a_borrow() {
            code.items.extend(self.mixed_version(method, &function));
            code.on_any.extend(front(&numbers::parameter(), true));
        } else {
            code.on_any.extend(front(&own_number(), false));
        }
        if self.of_trait.is_some() && self.context.trait_methods.contains(&signature.ident) {
            let (method, clause) = (
                own_traits::forwarding(signature, &function),
                &generics.where_clause,
            );
            code.items
                .extend(quote!(impl #generics #twin #clause { #method }));
        }
        true
    }

    fn function<'m>(&self, method: &'m ImplItemFn, holds_numbers: bool) -> Function<'m> {
        Function::new(
            &method.attrs,
            &method.sig,
            &method.block,
            &self.context,
            holds_numbers,
        )
    }

    fn plain_version(&self, method: &ImplItemFn, function: &Function<'_>) -> TokenStream {
        let data = self.owner.to_token_stream();
        let Some(of_trait) = self.of_trait else {
            return function.plain_version(self.generics, &data, &method.block);
        };
        let ((signature, names), name) = (function.named(), &method.sig.ident);
        let body = parse_quote!({ <Self as #of_trait>::#name(#(#names),*) });
        Function::new(&method.attrs, &signature, &body, &self.context, true).plain_version(
            self.generics,
            &data,
            &body,
        )
    }

    /// The version for `Real` arguments and a `self` that is data. Converting `self` cannot fail to
    /// compile, as a third body might, so that is left for a struct that cannot be copied.
    fn mixed_version(&self, method: &ImplItemFn, function: &Function<'_>) -> TokenStream {
        if self.context.uncopyable.contains(self.name) {
            let data = self.owner.to_token_stream();
            return self
                .function(method, false)
                .real_version(self.generics, &data, true);
        }
        function.converting_version(self.generics, self.owner)
    }
}

/// Whether this is a `const fn` that only puts its parameters into the fields, and so is generic
/// as it stands.
fn is_constant_constructor(method: &ImplItemFn) -> bool {
    let is_parameter = |value: &Expr| {
        let name = value.to_token_stream().to_string();
        matches!(value, Expr::Path(_)) && mentions(&method.sig.inputs, &[&name])
    };
    method.sig.constness.is_some()
        && match &method.block.stmts[..] {
            [Stmt::Expr(Expr::Struct(literal), None)] => {
                literal.rest.is_none()
                    && literal.fields.iter().all(|field| is_parameter(&field.expr))
            }
            [Stmt::Expr(Expr::Call(call), None)] => {
                call.func
                    .to_token_stream()
                    .to_string()
                    .starts_with(char::is_uppercase)
                    && matches!(&*call.func, Expr::Path(name) if name.path.get_ident().is_some())
                    && call.args.iter().all(is_parameter)
            }
            _ => false,
        }
}
