//! Where a type has numbers, and the same type on another kind of number.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{
    GenericArgument, GenericParam, Generics, Path, PathArguments, Type, TypePath, parse_quote,
};

use super::plumbing;
use crate::infer::{COLLECTIONS, DISCRETE};
use crate::tokens::{for_each_word, mentions, probe, twin};

/// Types of the standard library that need no asking about.
const OTHERS: [&str; 8] = [
    "Formatter",
    "Path",
    "PathBuf",
    "File",
    "Duration",
    "Instant",
    "Result",
    "Error",
];

/// What these hold is shared or converted by the callee, and stays data.
const DATA: [&str; 5] = ["Rc", "Arc", "Into", "From", "PhantomData"];

/// What is known of the names around an item.
#[derive(Clone, Default)]
pub(super) struct Context {
    /// The structs and enums that become generic, and those that do not.
    pub(super) generic: Vec<Ident>,
    pub(super) plain: Vec<Ident>,
    /// The generic parameters in scope.
    pub(super) parameters: Vec<Ident>,
    pub(super) compound_constants: Vec<Ident>,
    /// The aliases that have numbers, and the generic records that cannot be cloned.
    pub(super) aliases: Vec<Ident>,
    pub(super) uncopyable: Vec<Ident>,
    /// The module's own traits, and those of their methods that have a version on `Real`.
    pub(super) traits: Vec<Ident>,
    pub(super) trait_methods: Vec<Ident>,
    /// Each type's methods, in all its `impl`s.
    pub(super) methods: Vec<(Ident, Ident)>,
    /// What `Self` stands for, if that is generic.
    pub(super) owner: Option<Path>,
}

/// The numbers that a type has.
#[derive(Default)]
pub(super) struct Found {
    pub(super) is_certain: bool,
    /// Constants, of which each holds if some named type turns out to have numbers.
    pub(super) conditions: Vec<TokenStream>,
}

/// Puts one kind of number for `f64`.
pub(super) struct Mapping<'m> {
    pub(super) context: &'m Context,
    pub(super) number: TokenStream,
    /// Whether a callback's parameters stay `f64`.
    pub(super) keeps_callback_inputs: bool,
    /// Whether borrowed data and callbacks stay as they are, as in a field.
    pub(super) keeps_borrowed: bool,
    pub(super) found: Found,
}

/// The type parameter that stands for `f64` or `Real`.
pub(super) fn parameter() -> Ident {
    Ident::new("F64OrReal", Span::call_site())
}

pub(super) fn float() -> TokenStream {
    quote!(::core::primitive::f64)
}

pub(super) fn real() -> TokenStream {
    quote!(::sqp_model::Real)
}

/// `generics`, with a further parameter for a kind of number.
pub(super) fn extended(generics: &Generics, name: &Ident) -> Generics {
    let mut generics = generics.clone();
    generics
        .params
        .push(parse_quote!(#name: ::sqp_model::Scalar));
    generics
}

/// The parameters as arguments, each followed by a comma.
pub(super) fn arguments(generics: &Generics, with_lifetimes: bool) -> TokenStream {
    let names = generics
        .params
        .iter()
        .filter_map(|parameter| match parameter {
            GenericParam::Lifetime(lifetime) => {
                with_lifetimes.then(|| lifetime.lifetime.to_token_stream())
            }
            GenericParam::Type(parameter) => Some(parameter.ident.to_token_stream()),
            GenericParam::Const(parameter) => Some(parameter.ident.to_token_stream()),
        });
    quote!(#(#names,)*)
}

/// The path of a generic record, with `number` as its last argument. It suits an expression too.
pub(super) fn on_number(record: &Path, number: &impl ToTokens) -> Path {
    let mut record = record.clone();
    if let Some(last) = record.segments.last_mut() {
        let earlier = match &last.arguments {
            PathArguments::AngleBracketed(given) => given.args.iter().collect(),
            _ => Vec::new(),
        };
        last.arguments = PathArguments::AngleBracketed(parse_quote!(::<#(#earlier,)* #number>));
    }
    record
}

impl Found {
    pub(super) fn is_possible(&self) -> bool {
        self.is_certain || !self.conditions.is_empty()
    }
}

impl Context {
    /// The context inside an item with these generics.
    pub(super) fn within(&self, generics: &Generics) -> Self {
        let mut inner = self.clone();
        inner.parameters.extend(
            generics
                .type_params()
                .map(|parameter| parameter.ident.clone()),
        );
        inner.parameters.extend(
            generics
                .const_params()
                .map(|parameter| parameter.ident.clone()),
        );
        inner
    }

    pub(super) fn mapping(&self, number: &impl ToTokens) -> Mapping<'_> {
        Mapping {
            context: self,
            number: number.to_token_stream(),
            keeps_callback_inputs: false,
            keeps_borrowed: false,
            found: Found::default(),
        }
    }

    /// Whether a constant can ask about this type: it must not name a generic parameter.
    pub(super) fn can_ask_about(&self, subject: &impl ToTokens) -> bool {
        let mut is_concrete = !subject.to_token_stream().to_string().contains('\'');
        for_each_word(subject.to_token_stream(), &mut |word| {
            is_concrete &= !self.parameters.contains(word) && word != "Self" && word != "impl";
        });
        is_concrete
    }
}

impl Mapping<'_> {
    /// The numbers that have been met since the last call.
    pub(super) fn take_found(&mut self) -> Found {
        std::mem::take(&mut self.found)
    }

    /// Leaves it to the compiler to say whether the type has a twin.
    pub(super) fn ask_about(&mut self, subject: &mut Type) {
        let has_twin = probe(&plumbing(), subject, "IS_TWIN");
        *subject = twin(&plumbing(), subject, &has_twin, &self.number);
        self.found.conditions.push(has_twin);
    }

    fn named(&mut self, whole: &mut Type, mut path: Path) {
        let Some(last) = path.segments.last() else {
            return;
        };
        let (name, is_bare) = (last.ident.clone(), last.arguments.is_none());
        let is_local = |names: &[Ident]| path.segments.len() == 1 && names.contains(&name);
        let is_listed = |names: &[&str]| names.iter().any(|listed| name == listed);
        let (is_generic, is_plain) = (
            is_local(&self.context.generic),
            is_local(&self.context.plain),
        );
        let replacement = match &self.context.owner {
            _ if name == "f64" => self.number.clone(),
            Some(owner) if path.is_ident("Self") => {
                on_number(owner, &self.number).into_token_stream()
            }
            _ if is_generic => on_number(&path, &self.number).into_token_stream(),
            _ if is_plain
                || is_listed(&DATA)
                || is_bare && (is_listed(&DISCRETE) || is_listed(&OTHERS)) =>
            {
                return;
            }
            _ if is_listed(&COLLECTIONS) || name == "Box" || mentions(&path, &["f64"]) => {
                // Beside an `f64`, a name in capitals is more likely a size than a struct.
                let is_collection = is_listed(&COLLECTIONS) || name == "Box";
                for argument in type_arguments(&mut path) {
                    let text = argument.to_token_stream().to_string();
                    if is_collection || text != text.to_uppercase() {
                        self.visit_type_mut(argument);
                    }
                }
                *whole = parse_quote!(#path);
                return;
            }
            _ if self.context.can_ask_about(&path) => return self.ask_about(whole),
            _ => return,
        };
        self.found.is_certain = true;
        *whole = Type::Verbatim(replacement);
    }
}

fn type_arguments(path: &mut Path) -> impl Iterator<Item = &mut Type> {
    let arguments = path
        .segments
        .last_mut()
        .and_then(|last| match &mut last.arguments {
            PathArguments::AngleBracketed(arguments) => Some(&mut arguments.args),
            _ => None,
        });
    arguments
        .into_iter()
        .flatten()
        .filter_map(|argument| match argument {
            GenericArgument::Type(inner) => Some(inner),
            _ => None,
        })
}

impl VisitMut for Mapping<'_> {
    fn visit_type_mut(&mut self, annotation: &mut Type) {
        match annotation {
            Type::Reference(_) | Type::FnPtr(_) | Type::TraitObject(_) if self.keeps_borrowed => {}
            Type::Path(TypePath {
                qself: None, path, ..
            }) => {
                let path = path.clone();
                self.named(annotation, path);
            }
            Type::FnPtr(pointer) if pointer.abi.is_some() => {}
            Type::FnPtr(pointer) if self.keeps_callback_inputs => {
                self.visit_return_type_mut(&mut pointer.output)
            }
            Type::Path(_) | Type::Ptr(_) => {}
            _ => visit_mut::visit_type_mut(self, annotation),
        }
    }

    fn visit_trait_bound_mut(&mut self, bound: &mut syn::TraitBound) {
        let Some(last) = bound.path.segments.last_mut() else {
            return;
        };
        match &mut last.arguments {
            _ if DATA.iter().any(|name| last.ident == name) => {}
            PathArguments::Parenthesized(callback) if self.keeps_callback_inputs => {
                self.visit_return_type_mut(&mut callback.output)
            }
            arguments => self.visit_path_arguments_mut(arguments),
        }
    }

    /// An array's length is no place for a number.
    fn visit_expr_mut(&mut self, _: &mut syn::Expr) {}
}
