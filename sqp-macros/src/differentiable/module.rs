//! An inline module: the attribute on each of its items that has numbers.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::{Attribute, Fields, ImplItem, Item, ItemMod, TraitItem, Type};

use super::methods::path_of;
use super::numbers::{Context, real};
use super::own_traits::has_twin;
use super::records::retype;
use crate::infer::DISCRETE;
use crate::tokens::mentions;

pub(super) fn expand(mut module: ItemMod) -> TokenStream {
    let is_for_tests = module
        .attrs
        .iter()
        .any(|attribute| attribute.path().is_ident("cfg") && mentions(attribute, &["test"]));
    if let Some((_, items)) = module.content.as_mut().filter(|_| !is_for_tests) {
        let context = survey(items);
        for item in items {
            let is_plain = matches!(record_name(item), Some(name) if context.plain.contains(name));
            if let Some(attributes) = attributes(item) {
                attributes.retain(|attribute| !is_ours(attribute));
            }
            if !is_plain {
                *item = Item::Verbatim(super::expand(item.clone(), &context));
            }
        }
    }
    module.into_token_stream()
}

fn is_ours(attribute: &Attribute) -> bool {
    attribute
        .path()
        .segments
        .last()
        .is_some_and(|last| last.ident == "differentiable")
}

fn attributes(item: &mut Item) -> Option<&mut Vec<Attribute>> {
    Some(match item {
        Item::Fn(item) => &mut item.attrs,
        Item::Struct(item) => &mut item.attrs,
        Item::Enum(item) => &mut item.attrs,
        Item::Impl(item) => &mut item.attrs,
        Item::Mod(item) => &mut item.attrs,
        Item::Trait(item) => &mut item.attrs,
        _ => return None,
    })
}

fn record_name(item: &Item) -> Option<&Ident> {
    match item {
        Item::Struct(record) => Some(&record.ident),
        Item::Enum(record) => Some(&record.ident),
        _ => None,
    }
}

fn survey(items: &[Item]) -> Context {
    let mut context = Context::default();
    for item in items {
        match item {
            Item::Const(constant) if is_compound(&constant.ty) => {
                context.compound_constants.push(constant.ident.clone())
            }
            Item::Impl(block) => {
                let owner = path_of(&block.self_ty).and_then(|path| path.segments.last());
                for (owner, member) in owner.iter().cycle().zip(&block.items) {
                    if let ImplItem::Fn(method) = member {
                        context
                            .methods
                            .push((owner.ident.clone(), method.sig.ident.clone()));
                    }
                }
            }
            _ => {}
        }
    }
    // A record that holds a generic one is generic too, and so is one that holds an alias of one.
    let mut numeric = context.clone();
    while let Some(name) = items
        .iter()
        .find_map(|item| next_numeric(item, items, &numeric))
    {
        numeric.generic.push(name.clone());
    }
    let records = items.iter().filter_map(record_name).cloned();
    (context.generic, context.plain) = records.partition(|name| numeric.generic.contains(name));
    context.aliases = numeric
        .generic
        .into_iter()
        .filter(|name| !context.generic.contains(name))
        .collect();
    while let Some(name) = items
        .iter()
        .find_map(|item| next_uncopyable(item, items, &context))
    {
        context.uncopyable.push(name.clone());
    }
    for item in items {
        let Item::Trait(item) = item else { continue };
        let methods: Vec<Ident> = item
            .items
            .iter()
            .filter_map(|member| match member {
                TraitItem::Fn(method) if has_twin(&method.sig, &context.within(&item.generics)) => {
                    Some(method.sig.ident.clone())
                }
                _ => None,
            })
            .collect();
        context
            .traits
            .extend((!methods.is_empty()).then(|| item.ident.clone()));
        context.trait_methods.extend(methods);
    }
    context
}

/// The name of a generic struct, if one of its fields evidently cannot be cloned and `known` does
/// not say so yet.
fn next_uncopyable<'i>(item: &'i Item, items: &[Item], known: &Context) -> Option<&'i Ident> {
    const UNIQUE: [&str; 7] = [
        "Mutex",
        "RwLock",
        "File",
        "AtomicUsize",
        "AtomicU64",
        "AtomicU32",
        "AtomicBool",
    ];
    let Item::Struct(record) = item else {
        return None;
    };
    let is_unique = |other: &&Item| {
        let is_derived = |attributes: &[Attribute]| {
            attributes
                .iter()
                .any(|attribute| mentions(attribute, &["Clone"]))
        };
        match other {
            Item::Struct(other) if known.plain.contains(&other.ident) => !is_derived(&other.attrs),
            Item::Enum(other) if known.plain.contains(&other.ident) => !is_derived(&other.attrs),
            other => record_name(other).is_some_and(|name| known.uncopyable.contains(name)),
        }
    };
    let names: Vec<String> = items
        .iter()
        .filter(is_unique)
        .filter_map(record_name)
        .map(Ident::to_string)
        .collect();
    let names: Vec<&str> = names.iter().map(String::as_str).chain(UNIQUE).collect();
    let is_boxed = |field: &Type| mentions(field, &["Box"]) && mentions(field, &["dyn"]);
    let is_uncopyable = record
        .fields
        .iter()
        .any(|field| mentions(&field.ty, &names) || is_boxed(&field.ty));
    (is_uncopyable && !known.uncopyable.contains(&record.ident)).then_some(&record.ident)
}

/// The name that `item` defines, if it has numbers and `known` does not say so yet.
fn next_numeric<'i>(item: &'i Item, items: &[Item], known: &Context) -> Option<&'i Ident> {
    let is_numeric = |field: &Type| {
        retype(&mut field.clone(), &real(), known)
            .is_some_and(|has_numbers| has_numbers.to_string() == "true")
    };
    let has_numbers = |fields: &Fields| fields.iter().any(|field| is_numeric(&field.ty));
    let (name, is_generic) = match item {
        Item::Type(alias) => (
            &alias.ident,
            is_numeric(&alias.ty) && !mentions(&alias.ty, &["HashMap", "BTreeMap", "Result"]),
        ),
        Item::Struct(record) => {
            let is_marked = record.attrs.iter().any(is_ours) && !record.fields.is_empty();
            (
                &record.ident,
                (is_marked || has_numbers(&record.fields)) && !has_destructor(&record.ident, items),
            )
        }
        // A variant without numbers does not tell their kind, so such an enum stays data unless it
        // carries results.
        Item::Enum(record) => {
            let count = record
                .variants
                .iter()
                .filter(|variant| has_numbers(&variant.fields))
                .count();
            let is_wanted = count == record.variants.len()
                || record.attrs.iter().any(is_ours)
                || is_computed(&record.ident, items);
            (&record.ident, count > 0 && is_wanted)
        }
        _ => return None,
    };
    (is_generic && !known.generic.contains(name)).then_some(name)
}

/// `Drop` must cover every kind of number, which the `impl` as written does not.
fn has_destructor(name: &Ident, items: &[Item]) -> bool {
    items.iter().any(|item| match item {
        Item::Impl(block) => {
            block
                .trait_
                .as_ref()
                .is_some_and(|(path, _)| mentions(path, &["Drop"]))
                && mentions(&block.self_ty, &[&name.to_string()])
        }
        _ => false,
    })
}

/// Whether some function of numbers, or some method, returns this type.
fn is_computed(name: &Ident, items: &[Item]) -> bool {
    let name = name.to_string();
    let computes = |signature: &syn::Signature| {
        mentions(&signature.output, &[&name]) && mentions(&signature.inputs, &["f64", "self"])
    };
    items.iter().any(|item| match item {
        Item::Fn(function) => computes(&function.sig),
        Item::Impl(block) => block
            .items
            .iter()
            .any(|member| matches!(member, ImplItem::Fn(method) if computes(&method.sig))),
        _ => false,
    })
}

fn is_compound(annotation: &Type) -> bool {
    let name = path_of(annotation)
        .and_then(|path| path.segments.last())
        .map(|last| last.ident.to_string());
    name.is_some_and(|name| name != "f64" && !DISCRETE.contains(&&*name))
}
