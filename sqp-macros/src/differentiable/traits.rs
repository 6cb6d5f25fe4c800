//! The `impl` of a trait. It stays as written, and so serves `f64`.
//!
//! An operator or another trait of the standard library gets a second `impl`, for `Real`. Any other
//! trait has `f64` in its own definition, so its methods get inherent namesakes, which a call on a
//! concrete type finds first.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit_mut::VisitMut;
use syn::{GenericArgument, ImplItem, ItemImpl, Path, PathArguments, Type};

use super::function::Function;
use super::methods::{by_kind, members, path_of};
use super::numbers::{Context, on_number, real};
use super::{attributes_named, own_traits, plumbing};
use crate::infer::COLLECTIONS;
use crate::tokens::{mentions, same_tokens};

const OPERATORS: [&str; 5] = ["Add", "Sub", "Mul", "Div", "Rem"];

/// The other traits whose definitions do not mind the kind of number.
#[rustfmt::skip]
const STANDARD: [&str; 24] = [
    "AddAssign", "SubAssign", "MulAssign", "DivAssign", "RemAssign", "Neg", "Index", "IndexMut",
    "Deref", "DerefMut", "AsRef", "AsMut", "From", "Sum", "Product", "Iterator", "IntoIterator",
    "Clone", "Copy", "PartialEq", "PartialOrd", "Debug", "Display", "LowerExp",
];

pub(super) fn expand(block: &ItemImpl, context: &Context) -> TokenStream {
    let Some((path, _)) = &block.trait_ else {
        return block.to_token_stream();
    };
    let name = path
        .segments
        .last()
        .map(|last| last.ident.to_string())
        .unwrap_or_default();
    let context = &context.within(&block.generics);
    let mut tokens = match path
        .get_ident()
        .filter(|name| context.traits.contains(name))
    {
        Some(name) => own_traits::implementation(block, name, context).into_token_stream(),
        None => block.to_token_stream(),
    };
    let own = record_in(&block.self_ty, context);
    let items = if OPERATORS.contains(&&*name) || STANDARD.contains(&&*name) {
        let owner = own.or(operand(path).and_then(|operand| record_in(operand, context)));
        owner.map(|owner| {
            by_kind(owner, context, |is_generic| match is_generic {
                true => on_real(block, &name, owner, context),
                false => TokenStream::new(),
            })
        })
    } else if name == "Default" {
        // A second one would leave the kind of number open for its callers.
        None
    } else {
        let owner = own.filter(|&owner| same_tokens(&block.self_ty, owner));
        owner.and_then(|owner| namesakes(block, path, owner, context))
    };
    let cfg = attributes_named(&block.attrs, &["cfg"]);
    tokens.extend(items.map(|items| quote!(#cfg #items)));
    tokens
}

/// The struct or enum that this type is, or refers to.
fn record_in<'t>(annotation: &'t Type, context: &Context) -> Option<&'t Path> {
    if let Type::Reference(reference) = annotation {
        return record_in(&reference.elem, context);
    }
    path_of(annotation).filter(|path| {
        let name = path.segments.last().map(|last| &last.ident);
        name.is_some_and(|name| {
            let text = name.to_string();
            text.starts_with(char::is_uppercase)
                && !context.parameters.contains(name)
                && !["Self", "Box", "String"].contains(&&*text)
                && !COLLECTIONS.contains(&&*text)
        })
    })
}

/// The `T` of `Mul<T>`.
fn operand(path: &Path) -> Option<&Type> {
    match &path.segments.last()?.arguments {
        PathArguments::AngleBracketed(arguments) => match arguments.args.first()? {
            GenericArgument::Type(operand) => Some(operand),
            _ => None,
        },
        _ => None,
    }
}

/// The `impl` with `Real` for `f64`, and `owner` on `Real`.
fn on_real(block: &ItemImpl, name: &str, owner: &Path, context: &Context) -> TokenStream {
    let mut context = context.clone();
    context
        .generic
        .extend(owner.segments.last().map(|last| last.ident.clone()));
    let mut twin = block.clone();
    let mut mapping = context.mapping(&real());
    mapping.visit_type_mut(&mut twin.self_ty);
    let holds_numbers = mapping.take_found().is_possible();
    if let Some(last) = twin
        .trait_
        .as_mut()
        .and_then(|(path, _)| path.segments.last_mut())
    {
        mapping.visit_path_arguments_mut(&mut last.arguments);
    }
    // With numbers on one side only, a conversion is either impossible or ambiguous.
    if name == "From" && !(holds_numbers && mapping.take_found().is_certain) {
        return TokenStream::new();
    }
    let mut inner = context.clone();
    inner.owner = (same_tokens(&block.self_ty, owner)).then(|| owner.clone());
    for member in &mut twin.items {
        match member {
            ImplItem::Type(associated) => mapping.visit_type_mut(&mut associated.ty),
            ImplItem::Fn(method) => {
                let (signature, body) =
                    Function::new(&[], &method.sig, &method.block, &inner, holds_numbers).on_real();
                *member = ImplItem::Verbatim(quote!(#signature #body));
            }
            _ => {}
        }
    }
    let scaling = OPERATORS
        .contains(&name)
        .then(|| scaling_of_data(block, name, owner));
    quote! {
        #[allow(warnings, unused, clippy::all, clippy::pedantic)]
        #twin
        #scaling
    }
}

/// For an operator between `owner` and `f64`: the one between `owner` as data and a `Real`.
fn scaling_of_data(block: &ItemImpl, name: &str, owner: &Path) -> Option<TokenStream> {
    let (path, _) = block.trait_.as_ref()?;
    let sides = [path_of(&block.self_ty)?, path_of(operand(path)?)?];
    let (plumbing, real, twin) = (plumbing(), real(), on_number(owner, &real()));
    let convert = |side: TokenStream| quote!(<#owner as #plumbing::ToTwin<#twin>>::to_twin(&#side));
    let (data, twin) = (owner.to_token_stream(), twin.to_token_stream());
    let ([left, right], [real_left, real_right], values) =
        match sides.map(|side| side.is_ident("f64")) {
            [false, true] => (
                [&data, &real],
                [&twin, &real],
                [convert(quote!(self)), quote!(other)],
            ),
            [true, false] => (
                [&real, &data],
                [&real, &twin],
                [quote!(self), convert(quote!(other))],
            ),
            _ => return None,
        };
    let [operator, method] =
        [name.to_owned(), name.to_lowercase()].map(|name| quote::format_ident!("{name}"));
    let generics = &block.generics;
    let bounds = generics
        .where_clause
        .iter()
        .flat_map(|clause| &clause.predicates);
    Some(quote! {
        impl #generics ::core::ops::#operator<#right> for #left
        where
            #(#bounds,)*
            for<'any> #owner: #plumbing::Convert<'any, #twin>,
        {
            type Output = <#real_left as ::core::ops::#operator<#real_right>>::Output;

            fn #method(self, other: #right) -> Self::Output {
                ::core::ops::#operator::#method(#(#values),*)
            }
        }
    })
}

/// Inherent methods with the names and the meanings of the trait's, where they have numbers.
fn namesakes(
    block: &ItemImpl,
    path: &Path,
    owner: &Path,
    context: &Context,
) -> Option<TokenStream> {
    let name = &owner.segments.last()?.ident;
    let is_foreign = !context.methods.is_empty()
        && !context.generic.contains(name)
        && !context.plain.contains(name);
    if is_foreign
        || block
            .items
            .iter()
            .any(|member| matches!(member, ImplItem::Type(_)))
    {
        return None;
    }
    let mut block = block.clone();
    block.items.retain(|member| {
        let ImplItem::Fn(method) = member else {
            return false;
        };
        let namesakes = context
            .methods
            .iter()
            .filter(|(of, other)| of == name && *other == method.sig.ident);
        let records: Vec<String> = context.generic.iter().map(ToString::to_string).collect();
        let numeric: Vec<&str> = records.iter().map(String::as_str).chain(["f64"]).collect();
        namesakes.count() <= 1 && mentions(&method.sig, &numeric)
    });
    Some(by_kind(owner, context, |is_generic| {
        members(&block, owner, context, is_generic, Some(path))
    }))
}
