//! A struct or an enum: it gains a type parameter, and a conversion from data to `Real`s.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::punctuated::Punctuated;
use syn::visit_mut::VisitMut;
use syn::{Data, DeriveInput, Fields, Generics, Path, Token, Type, parse_quote};

use super::numbers::{self, Context, Mapping, float, on_number, real};
use super::{attributes_named, plumbing};
use crate::tokens::mentions;

pub(super) fn expand(record: DeriveInput, context: &Context) -> TokenStream {
    let (name, visibility, generics) = (&record.ident, &record.vis, &record.generics);
    let (impl_generics, arguments, clause) = generics.split_for_impl();
    let data: Path = parse_quote!(#name #arguments);
    let mut context = context.within(generics);
    context.generic.push(name.clone());
    context.owner = Some(data.clone());

    let (mut generic, number, float) = (record.clone(), numbers::parameter(), float());
    let mut has_numbers = false;
    for field in variants_mut(&mut generic).flat_map(|fields| fields.iter_mut()) {
        has_numbers |= retype(&mut field.ty, &number, &context).is_some();
    }
    if !has_numbers {
        return record.into_token_stream();
    }
    generic
        .generics
        .params
        .push(parse_quote!(#number: ::sqp_model::Scalar = #float));
    let default = take_default(&mut generic).then(|| derived_default(&record, &data));

    let (plumbing, any, conversion) = (
        plumbing(),
        on_number(&data, &number),
        conversion(&record, &data, &context),
    );
    let cfg = attributes_named(&record.attrs, &["cfg"]);
    quote! {
        #generic

        #cfg
        #[doc(hidden)]
        #[allow(unused_imports)]
        #visibility use #plumbing::first as #name;

        #cfg
        #[allow(warnings, unused, clippy::all, clippy::pedantic)]
        const _: () = {
            impl #impl_generics #plumbing::Twin for #data #clause {
                const IS_MARKED: bool = true;
                type With<#number: ::sqp_model::Scalar> = #any;
            }
            #conversion
            #default
        };
    }
}

fn variants_mut(record: &mut DeriveInput) -> impl Iterator<Item = &mut Fields> {
    let variants: Vec<&mut Fields> = match &mut record.data {
        Data::Struct(record) => vec![&mut record.fields],
        Data::Enum(record) => record
            .variants
            .iter_mut()
            .map(|variant| &mut variant.fields)
            .collect(),
        Data::Union(_) => Vec::new(),
    };
    variants.into_iter()
}

/// Puts a field's type on `number`. If it may have numbers, this gives a constant that says
/// whether it has.
pub(super) fn retype(
    field: &mut Type,
    number: &impl ToTokens,
    context: &Context,
) -> Option<TokenStream> {
    let mut mapping = Mapping {
        keeps_borrowed: true,
        ..context.mapping(number)
    };
    let mut mapped = field.clone();
    mapping.visit_type_mut(&mut mapped);
    let found = mapping.take_found();
    if found.is_certain {
        *field = mapped;
        return Some(quote!(true));
    }
    // One question about the whole type, so that a list of plain structs is copied as it is.
    if found.is_possible() && context.can_ask_about(field) {
        mapping.ask_about(field);
    }
    mapping.found.conditions.pop()
}

/// The conversion exists if each field has one, or can be cloned.
fn conversion(record: &DeriveInput, data: &Path, context: &Context) -> TokenStream {
    let (plumbing, name, twin) = (plumbing(), &record.ident, on_number(data, &real()));
    let variants: Vec<(TokenStream, &Fields)> = match &record.data {
        Data::Struct(record) => vec![(quote!(#name), &record.fields)],
        Data::Enum(record) => {
            let path = |variant: &syn::Ident| quote!(#name::#variant);
            record
                .variants
                .iter()
                .map(|variant| (path(&variant.ident), &variant.fields))
                .collect()
        }
        Data::Union(_) => Vec::new(),
    };
    let mut bounds: Vec<TokenStream> = record
        .generics
        .where_clause
        .iter()
        .flat_map(|clause| &clause.predicates)
        .map(ToTokens::to_token_stream)
        .collect();
    let mut arms = TokenStream::new();
    for (path, fields) in variants {
        let (mut pattern, mut value) = (TokenStream::new(), TokenStream::new());
        for (index, (field, member)) in fields.iter().zip(fields.members()).enumerate() {
            let (given, mut taken) = (&field.ty, field.ty.clone());
            let converts = retype(&mut taken, &real(), context).unwrap_or(quote!(false));
            let binding = format_ident!("field{index}", span = Span::mixed_site());
            let cfg = attributes_named(&field.attrs, &["cfg"]);
            // A bound on the record itself would be circular.
            if cfg.is_empty() && !mentions(given, &["Self", &name.to_string()]) {
                bounds.push(quote!(for<'any> #given: #plumbing::Field<'any, #converts, #taken>));
            }
            pattern.extend(quote!(#cfg #member: #binding,));
            value.extend(
                quote!(#cfg #member: #plumbing::Field::<#converts, #taken>::raise(#binding, slot),),
            );
        }
        arms.extend(quote!(#path { #pattern } => #path { #value },));
    }
    let (generics, ..) = record.generics.split_for_impl();
    let generics: Generics = parse_quote!(#generics);
    let parameters = generics.params.iter();
    quote!(#plumbing::raisable!([#(#parameters,)*] #data => #twin, [#(#bounds,)*], |value, slot| match value { #arms });)
}

/// Takes `Default` out of a struct's derives, and says whether it was there.
fn take_default(record: &mut DeriveInput) -> bool {
    let mut was_derived = false;
    let is_struct = matches!(record.data, Data::Struct(_));
    for attribute in record
        .attrs
        .iter_mut()
        .filter(|attribute| is_struct && attribute.path().is_ident("derive"))
    {
        if let Ok(paths) =
            attribute.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated)
        {
            let (default, others): (Vec<_>, Vec<_>) = paths
                .into_iter()
                .partition(|path| mentions(path, &["Default"]));
            was_derived |= !default.is_empty();
            *attribute = parse_quote!(#[derive(#(#others),*)]);
        }
    }
    was_derived
}

/// A derived `Default` would be generic, and so leave the kind of number open for its callers.
fn derived_default(record: &DeriveInput, data: &Path) -> TokenStream {
    let Data::Struct(fields) = &record.data else {
        return TokenStream::new();
    };
    let members = fields.fields.members();
    let mut generics = record.generics.clone();
    generics.type_params_mut().for_each(|parameter| {
        parameter
            .bounds
            .push(parse_quote!(::core::default::Default))
    });
    let (impl_generics, _, clause) = generics.split_for_impl();

    quote! {
    impl #impl_generics ::core::default::Default for #data #clause {
        fn default() -> Self {
            Self { #(#members: ::core::default::Default::default(),)* }
        }
    }
    }
}
