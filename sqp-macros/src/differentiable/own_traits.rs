//! A trait of a differentiable module. It must stay fit for `dyn`, so its methods cannot become
//! generic. Each that takes numbers gains a hidden twin on `Real`, for the module's own code to call.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{Block, ImplItem, ItemImpl, ItemTrait, ReceiverKind, Signature, TraitItem, parse_quote};

use super::function::{Function, obstacle};
use super::numbers::{Context, real};
use crate::infer::real_method;
use crate::tokens::mentions;

/// Whether a method of a trait gets a twin. Its receiver is data, and must not be written to.
pub(super) fn has_twin(signature: &Signature, context: &Context) -> bool {
    let is_shared = signature
        .receiver()
        .is_some_and(|receiver| matches!(receiver.kind, ReceiverKind::Reference(_, _, None)));
    let body = parse_quote!({});
    let function = Function::new(&[], signature, &body, context, false);
    is_shared
        && obstacle(signature).is_none()
        && !mentions(signature, &["Self"])
        && function.found.is_certain
        && !function.returns_a_borrow()
}

/// The method by which an implementation says that it has the twins.
fn marker(name: &Ident) -> Ident {
    format_ident!("__implements_{}", name.to_string().to_lowercase())
}

fn twin(
    signature: &Signature,
    body: &Block,
    context: &Context,
    check: &TokenStream,
) -> TokenStream {
    let (mut signature, body) = Function::new(&[], signature, body, context, false).on_real();
    signature.ident = real_method(&signature.ident);
    quote!(#[doc(hidden)] #[allow(warnings, unused, clippy::all, clippy::pedantic)] #signature { #check #body })
}

/// Implementations elsewhere go on compiling. A model that reaches one of them ends with an error.
pub(super) fn definition(mut item: ItemTrait, context: &Context) -> TokenStream {
    let (context, marker) = (context.within(&item.generics), marker(&item.ident));
    let mut twins = Vec::new();
    for member in &item.items {
        let TraitItem::Fn(method) = member else {
            continue;
        };
        if !has_twin(&method.sig, &context) {
            continue;
        }
        let message = format!(
            "`{}::{}` was given a variable, but its implementation is outside the trait's \
             `#[differentiable]` module; move it there, or call it through `external`",
            item.ident, method.sig.ident
        );
        twins.push(match &method.default {
            // An implementation elsewhere may have replaced the default.
            Some(body) => twin(
                &method.sig,
                body,
                &context,
                &quote!(assert!(self.#marker(), #message);),
            ),
            None => {
                let body = parse_quote!({});
                let function = Function::new(&[], &method.sig, &body, &context, false);
                let mut signature = function.signature_on(&real(), &method.sig);
                signature.ident = real_method(&signature.ident);
                quote!(#[doc(hidden)] #[allow(warnings, unused)] #signature { panic!(#message) })
            }
        });
    }
    if !twins.is_empty() {
        twins.push(quote!(#[doc(hidden)] #[allow(dead_code)] fn #marker(&self) -> bool { false }));
    }
    item.items
        .extend(twins.into_iter().map(TraitItem::Verbatim));
    item.into_token_stream()
}

/// The `impl` of one of the module's traits, with the twins.
pub(super) fn implementation(block: &ItemImpl, name: &Ident, context: &Context) -> ItemImpl {
    let (mut block, marker) = (block.clone(), marker(name));
    let twins = block.items.iter().filter_map(|member| match member {
        ImplItem::Fn(method)
            if context.trait_methods.contains(&method.sig.ident)
                && has_twin(&method.sig, context) =>
        {
            Some(twin(
                &method.sig,
                &method.block,
                context,
                &TokenStream::new(),
            ))
        }
        _ => None,
    });
    let twins: Vec<TokenStream> = twins
        .chain([quote!(fn #marker(&self) -> bool { true })])
        .collect();
    block
        .items
        .extend(twins.into_iter().map(ImplItem::Verbatim));
    block
}

/// What lets a call that was renamed to a twin reach `owner` when that holds `Real`s itself, and so
/// does not implement the trait.
pub(super) fn forwarding(signature: &Signature, function: &Function<'_>) -> TokenStream {
    let (named, names) = function.named();
    let mut twin = function.signature_on(&real(), &named);
    let name = &signature.ident;
    twin.ident = real_method(name);
    quote!(#[doc(hidden)] pub #twin { Self::#name(#(#names),*) })
}
