//! One function: where it has numbers, and its signature and body on another kind of number.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::visit_mut::VisitMut;
use syn::{
    Attribute, Block, FnArg, Generics, Pat, ReturnType, Signature, Type, WherePredicate,
    parse_quote,
};

use super::names::Names;
use super::numbers::{Context, Found, Mapping, real};
use crate::infer::{Standalone, rewrite_function};
use crate::tokens::{for_each_word, mentions};

/// A function as it was written, and where it has numbers.
pub(super) struct Function<'f> {
    pub(super) attributes: &'f [Attribute],
    pub(super) signature: &'f Signature,
    body: &'f Block,
    context: Context,
    /// For each parameter, `self` included.
    takes_numbers: Vec<bool>,
    /// What all the parameters but `self` have.
    pub(super) found: Found,
    /// A caller's closure can tell the kind of number by its result, but cannot guess it for its
    /// own parameters. So those stay `f64` unless another argument tells it.
    keeps_callback_inputs: bool,
}

/// The keyword that rules out a call through a trait, if there is one.
pub(super) fn obstacle(signature: &Signature) -> Option<TokenStream> {
    let Signature {
        constness,
        asyncness,
        abi,
        ..
    } = signature;
    [quote!(#constness), quote!(#asyncness), quote!(#abi)]
        .into_iter()
        .find(|keyword| !keyword.is_empty())
}

impl<'f> Function<'f> {
    /// `holds_numbers` says whether `self` has any.
    pub(super) fn new(
        attributes: &'f [Attribute],
        signature: &'f Signature,
        body: &'f Block,
        context: &Context,
        holds_numbers: bool,
    ) -> Self {
        let context = context.within(&signature.generics);
        let mut mapping = context.mapping(&real());
        let (mut found, mut is_told) = (Found::default(), false);
        let mut takes_numbers = Vec::new();
        for input in &signature.inputs {
            let FnArg::Typed(typed) = input else {
                takes_numbers.push(holds_numbers);
                continue;
            };
            let mut described = with_bounds(&typed.ty, &signature.generics);
            let is_callback = mentions(&described, &["Fn", "FnMut", "FnOnce", "fn"]);
            mapping.visit_type_mut(&mut described);
            let own = mapping.take_found();
            takes_numbers.push(own.is_possible());
            is_told |= own.is_certain && !is_callback;
            found.is_certain |= own.is_certain;
            found.conditions.extend(own.conditions);
        }
        let mut function = Self {
            attributes,
            signature,
            body,
            context,
            takes_numbers,
            found,
            keeps_callback_inputs: !is_told,
        };
        if !is_told {
            // A callback that only takes numbers has none left.
            let mut mapping = function.mapping(&real());
            let mut signature = Signature {
                output: ReturnType::Default,
                ..signature.clone()
            };
            signature.inputs = signature
                .inputs
                .into_iter()
                .filter(|input| matches!(input, FnArg::Typed(_)))
                .collect();
            mapping.visit_signature_mut(&mut signature);
            function.found = mapping.found;
        }
        function
    }

    /// Whether the result may borrow, from `self` for instance.
    pub(super) fn returns_a_borrow(&self) -> bool {
        let output = self.signature.output.to_token_stream().to_string();
        output.contains(['&', '\'']) || mentions(&self.signature.output, &["impl", "dyn"])
    }

    fn mapping(&self, number: &impl ToTokens) -> Mapping<'_> {
        Mapping {
            keeps_callback_inputs: self.keeps_callback_inputs,
            ..self.context.mapping(number)
        }
    }

    /// The signature on `number`, with `parameters`' patterns.
    pub(super) fn signature_on(&self, number: &impl ToTokens, patterns: &Signature) -> Signature {
        let (mut signature, mut mapping) = (self.signature.clone(), self.mapping(number));
        mapping.visit_generics_mut(&mut signature.generics);
        mapping.visit_return_type_mut(&mut signature.output);
        for (input, other) in signature.inputs.iter_mut().zip(&patterns.inputs) {
            match (input, other) {
                (FnArg::Typed(typed), FnArg::Typed(other)) => {
                    mapping.visit_type_mut(&mut typed.ty);
                    typed.pat.clone_from(&other.pat);
                }
                (receiver, other) => receiver.clone_from(other),
            }
        }
        signature
    }

    /// The signature with a plain name for each parameter, and those names.
    pub(super) fn named(&self) -> (Signature, Vec<TokenStream>) {
        let mut signature = self.signature.clone();
        let name = |(index, input): (usize, &mut FnArg)| match input {
            FnArg::Receiver(receiver) => {
                receiver.mutability = None;
                receiver.self_token.to_token_stream()
            }
            FnArg::Typed(typed) => {
                let name = match &*typed.pat {
                    Pat::Ident(name) => name.ident.clone(),
                    _ => format_ident!("argument{index}", span = Span::mixed_site()),
                };
                *typed.pat = parse_quote!(#name);
                name.into_token_stream()
            }
        };
        let names = signature.inputs.iter_mut().enumerate().map(name).collect();
        (signature, names)
    }

    /// The signature and the body on `Real`. A mistake becomes the body, so that it is one error.
    pub(super) fn on_real(&self) -> (Signature, TokenStream) {
        let mut body = self.body.clone();
        Names(&self.context).visit_block_mut(&mut body);
        let mut mapping = self.mapping(&real());
        mapping.visit_return_type_mut(&mut self.signature.output.clone());
        let is_numeric =
            mapping.found.is_possible() || mentions(&self.signature.output, &["Output", "Item"]);
        let rewritten = rewrite_function(&Standalone {
            signature: self.signature,
            body: &body,
            takes_numbers: &self.takes_numbers,
            returns_numbers: is_numeric && !self.returns_a_borrow(),
            compound_constants: &self.context.compound_constants,
            trait_methods: &self.context.trait_methods,
        });
        match rewritten {
            Ok((patterns, body)) => (
                self.signature_on(&real(), &patterns),
                body.into_token_stream(),
            ),
            Err(error) => {
                let error = error.to_compile_error();
                (
                    self.signature_on(&real(), self.signature),
                    quote!({ #error }),
                )
            }
        }
    }
}

/// The type together with the bounds of the type parameters that it names.
fn with_bounds(annotation: &Type, generics: &Generics) -> Type {
    let mut words = Vec::new();
    for_each_word(annotation.to_token_stream(), &mut |word| {
        words.push(word.clone())
    });
    let beside = generics
        .type_params()
        .filter(|parameter| words.contains(&parameter.ident));
    let apart = generics
        .where_clause
        .iter()
        .flat_map(|clause| &clause.predicates)
        .filter_map(|predicate| match predicate {
            WherePredicate::Type(predicate) => {
                let subject = predicate.bounded_ty.to_token_stream().to_string();
                words
                    .iter()
                    .any(|word| *word == subject)
                    .then_some(&predicate.bounds)
            }
            _ => None,
        });
    let bounds = beside
        .map(|parameter| &parameter.bounds)
        .chain(apart)
        .flatten();
    parse_quote!((#annotation, #(impl Sized + #bounds),*))
}
