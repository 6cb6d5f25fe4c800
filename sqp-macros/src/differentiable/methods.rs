//! An inherent `impl`: of a struct that is differentiable too, or of one that stays data.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::VisitMut;
use syn::{
    Expr, Generics, ImplItem, ImplItemFn, ItemImpl, Lifetime, Path, PathArguments, ReceiverKind,
    Stmt, Type, TypePath, parse_quote,
};

use super::function::{Function, obstacle};
use super::numbers::{self, Context, extended, on_number, real};
use super::{own_traits, plumbing};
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
    let mut context = context.within(&block.generics);
    let name = owner.segments.last().map(|last| last.ident.clone());
    context.owner = is_generic.then(|| owner.clone());
    if is_generic {
        &mut context.generic
    } else {
        &mut context.plain
    }
    .extend(name.clone());

    let (outer, data, twin) = (
        &block.generics,
        owner.to_token_stream(),
        on_number(owner, &real()).into_token_stream(),
    );
    let (own_number, number, this) = (
        Ident::new("OwnNumber", Span::call_site()),
        numbers::parameter(),
        quote!(Self),
    );
    let (mut items, mut on_data, mut on_any) =
        (TokenStream::new(), TokenStream::new(), TokenStream::new());
    for member in &block.items {
        let ImplItem::Fn(method) = member else {
            on_data.extend(of_trait.is_none().then(|| member.to_token_stream()));
            continue;
        };
        let function = Function::new(
            &method.attrs,
            &method.sig,
            &method.block,
            &context,
            is_generic,
        );
        let (has_receiver, has_numbers) = (
            method.sig.receiver().is_some(),
            function.found.is_possible(),
        );
        let changes_receiver = method.sig.receiver().is_some_and(|receiver| {
            !matches!(
                receiver.kind,
                ReceiverKind::Value | ReceiverKind::Reference(_, _, None)
            )
        });
        let is_served = obstacle(&method.sig).is_none()
            && match is_generic {
                true => has_receiver || has_numbers,
                // Data cannot take a variable in.
                false => {
                    has_numbers
                        && !changes_receiver
                        && !mentions(
                            &method.sig.output,
                            &["Self", &name.to_token_stream().to_string()],
                        )
                }
            };
        if is_generic && is_constant_constructor(method) {
            let (attributes, visibility, body) = (&method.attrs, &method.vis, &method.block);
            let signature = function.signature_on(&own_number, &method.sig);
            on_any.extend(quote!(#(#attributes)* #visibility #signature #body));
            continue;
        } else if !is_served {
            on_data.extend(of_trait.is_none().then(|| member.to_token_stream()));
            continue;
        }

        let (mut visibility, mut body) = (method.vis.clone(), method.block.to_token_stream());
        let (named, names) = function.named();
        let named = Function::new(&[], &named, &method.block, &context, is_generic);
        if let Some(of_trait) = of_trait {
            let method = &method.sig.ident;
            (visibility, body) = (
                parse_quote!(pub),
                quote!({ <Self as #of_trait>::#method(#(#names),*) }),
            );
        }
        items.extend(function.chooser(outer));
        items.extend(
            if of_trait.is_some() {
                &named
            } else {
                &function
            }
            .plain_version(outer, &data, &body),
        );
        if !is_generic {
            items.extend(function.real_version(outer, &data, true));
            on_data.extend(function.front(&visibility, outer, &this, &number, true));
            continue;
        }
        items.extend(function.real_version(outer, &twin, !has_receiver));
        if has_receiver && has_numbers && !changes_receiver && !function.returns_a_borrow() {
            items.extend(
                match name
                    .as_ref()
                    .is_some_and(|name| context.uncopyable.contains(name))
                {
                    true => {
                        Function::new(&method.attrs, &method.sig, &method.block, &context, false)
                            .real_version(outer, &data, true)
                    }
                    false => function.converting_version(outer, owner),
                },
            );
            if of_trait.is_some() && context.trait_methods.contains(&method.sig.ident) {
                let (method, clause) = (
                    own_traits::forwarding(&method.sig, &function),
                    &outer.where_clause,
                );
                items.extend(quote!(impl #outer #twin #clause { #method }));
            }
            on_any.extend(function.front(&visibility, outer, &this, &number, true));
        } else {
            on_any.extend(function.front(&visibility, outer, &this, &own_number, false));
        }
    }

    let (attributes, clause) = (&block.attrs, &outer.where_clause);
    let cfg = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("cfg"));
    let lints = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("allow"));
    let (generics, any) = (extended(outer, &own_number), on_number(owner, &own_number));
    let on_any = is_generic.then(|| quote!(impl #generics #any #clause { #on_any }));
    let unused = of_trait.map(|_| quote!(#[allow(dead_code, missing_docs)]));
    quote! {
        #(#cfg)* #(#lints)* #unused
        const _: () = {
            #items
            impl #outer #owner #clause { #on_data }
            #on_any
        };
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
