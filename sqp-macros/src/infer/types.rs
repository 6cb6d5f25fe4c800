//! Type annotations: the shapes that they declare, and `f64` rewritten to `Real` in them.

use quote::quote;
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{
    GenericArgument, Path, PathArguments, ReturnType, Token, Type, TypeParamBound,
    parse_quote_spanned,
};

use super::Pass;
use super::scope::Binding;
use super::shape::{Dependence, Shape};
use super::syntax::{segment, span_of};
use crate::tokens::{probe, twin};

pub(super) type Bounds = Punctuated<TypeParamBound, Token![+]>;

pub(crate) const DISCRETE: [&str; 18] = [
    "usize", "isize", "u8", "u16", "u32", "u64", "u128", "i8", "i16", "i32", "i64", "i128", "bool",
    "char", "str", "String", "Ordering", "f32",
];

/// Types and traits that have the shape of their argument.
pub(super) const POINTERS: [&str; 8] = [
    "Into", "Box", "Rc", "Arc", "Cell", "RefCell", "AsRef", "AsMut",
];

/// Types and traits that hold many of their argument.
pub(crate) const COLLECTIONS: [&str; 12] = [
    "Vec",
    "VecDeque",
    "HashMap",
    "BTreeMap",
    "Option",
    "Result",
    "Range",
    "RangeInclusive",
    "Iterator",
    "IntoIterator",
    "DoubleEndedIterator",
    "ExactSizeIterator",
];

/// The argument that gives a pointer or a collection its contents, and which of the two it is.
fn contents(path: &mut Path) -> Option<(&mut Type, bool)> {
    let name = segment(path, 0);
    let is_collection = COLLECTIONS.contains(&&*name);
    let PathArguments::AngleBracketed(arguments) = &mut path.segments.last_mut()?.arguments else {
        return None;
    };
    let mut types = arguments
        .args
        .iter_mut()
        .filter_map(|argument| match argument {
            GenericArgument::Type(inner) => Some(inner),
            GenericArgument::AssocType(item) => Some(&mut item.ty),
            _ => None,
        });
    let inner = types.nth(usize::from(name.ends_with("Map")))?;
    (is_collection || POINTERS.contains(&&*name)).then_some((inner, is_collection))
}

fn traits(bounds: &mut Bounds) -> impl Iterator<Item = &mut Path> {
    bounds.iter_mut().filter_map(|bound| match bound {
        TypeParamBound::Trait(bound) => Some(&mut bound.path),
        _ => None,
    })
}

pub(super) fn is_named(annotation: &Type, name: &str) -> bool {
    match annotation {
        Type::Group(inner) => is_named(&inner.elem, name),
        Type::Path(inner) => segment(&inner.path, 0) == name,
        _ => false,
    }
}

/// Replaces every `f64` in a type with `_`, or else with `Real`.
struct ReplaceFloats {
    infer: bool,
}

impl VisitMut for ReplaceFloats {
    fn visit_type_mut(&mut self, annotation: &mut Type) {
        if !is_named(annotation, "f64") {
            return visit_mut::visit_type_mut(self, annotation);
        }
        let span = span_of(annotation);
        *annotation = match self.infer {
            true => parse_quote_spanned!(span=> _),
            false => parse_quote_spanned!(span=> __sqp::Real),
        };
    }
}

/// Leaves it to the compiler to say which `f64`s are `Real`s.
pub(super) fn infer_floats(annotation: &mut Type) {
    ReplaceFloats { infer: true }.visit_type_mut(annotation);
}

impl Pass<'_> {
    /// The shape of a value of shape `given`, once it is known to have this type.
    pub(super) fn declared(&mut self, annotation: &Type, given: &Shape) -> Shape {
        if let Shape::Mutable(_) = given {
            let target = self.store.follow(given.clone().into());
            let shape = self.declared(annotation, &target.shape);
            if shape.is_tainted() {
                self.store.write(&target, &shape);
            }
            return if is_shared_reference(annotation) {
                shape
            } else {
                given.clone()
            };
        }
        match annotation {
            // What it refers to is not known yet.
            Type::Reference(inner) if inner.mutability.is_some() && *given == Shape::Never => {
                Shape::Never
            }
            Type::Reference(inner) => self.declared(&inner.elem, given),
            Type::Paren(inner) => self.declared(&inner.elem, given),
            Type::Group(inner) => self.declared(&inner.elem, given),
            Type::Array(inner) => self.declared(&inner.elem, &given.element()).many(),
            Type::Slice(inner) => self.declared(&inner.elem, &given.element()).many(),
            Type::Tuple(tuple) => {
                let fields = tuple.elems.iter().enumerate();
                Shape::Tuple(
                    fields
                        .map(|(i, field)| self.declared(field, &given.field(i)))
                        .collect(),
                )
            }
            Type::ImplTrait(inner) => self.declared_by_bounds(inner.bounds.clone(), given),
            Type::TraitObject(inner) => self.declared_by_bounds(inner.bounds.clone(), given),
            Type::Path(inner) => self.declared_by_path(inner.path.clone(), given),
            _ => given.clone(),
        }
    }

    pub(super) fn declared_by_path(&mut self, mut path: Path, given: &Shape) -> Shape {
        match self.scope.find_path(&path) {
            Some(Binding::Record(record)) => return Shape::Record(record),
            Some(Binding::Alias(target) | Binding::Generic(target, _)) => {
                return self.expanding(given, |pass| pass.declared(&target, given));
            }
            _ => {}
        }
        match segment(&path, 0).as_str() {
            "f64" if given.is_tainted() => real_like(given),
            "f64" => Shape::Float,
            "Real" => real_like(given),
            name if DISCRETE.contains(&name) => Shape::Discrete,
            name if name.ends_with("Map") && matches!(given.element(), Shape::Tuple(_)) => {
                match contents(&mut path) {
                    // A map has the shape of its values, although it is made from pairs.
                    Some((Type::Tuple(_), _)) => given.clone(),
                    Some((value, _)) => self.declared(value, &given.element().field(1)).many(),
                    None => given.element().field(1).many(),
                }
            }
            _ => match contents(&mut path) {
                Some((inner, true)) => self.declared(inner, &given.element()).many(),
                Some((inner, false)) => self.declared(inner, given),
                None => given.clone(),
            },
        }
    }

    fn declared_by_bounds(&mut self, mut bounds: Bounds, given: &Shape) -> Shape {
        let described =
            traits(&mut bounds).find_map(|path| contents(path).is_some().then(|| path.clone()));
        match described {
            Some(path) => self.declared_by_path(path, given),
            // Generic code serves `Real` as it stands.
            None => given.map(&|leaf| match leaf {
                Shape::Real(_) | Shape::Float => leaf.opaque(),
                _ => leaf.clone(),
            }),
        }
    }

    /// Follows an alias, unless aliases lead in a circle.
    fn expanding(&mut self, given: &Shape, follow: impl FnOnce(&mut Self) -> Shape) -> Shape {
        const MAX_ALIASES: usize = 16;
        if self.alias_depth == MAX_ALIASES {
            return given.clone();
        }
        self.alias_depth += 1;
        let shape = follow(self);
        self.alias_depth -= 1;
        shape
    }

    /// Writes `Real` for `f64` wherever `shape` has one.
    pub(super) fn retype(&mut self, annotation: &mut Type, shape: &Shape) {
        let shape = &self.store.resolve(shape);
        if shape.is_plain() {
            return;
        }
        match annotation {
            Type::Reference(inner) => self.retype(&mut inner.elem, shape),
            Type::Paren(inner) => self.retype(&mut inner.elem, shape),
            Type::Group(inner) => self.retype(&mut inner.elem, shape),
            Type::Array(inner) => self.retype(&mut inner.elem, &shape.element()),
            Type::Slice(inner) => self.retype(&mut inner.elem, &shape.element()),
            Type::Tuple(tuple) => {
                for (index, field) in tuple.elems.iter_mut().enumerate() {
                    self.retype(field, &shape.field(index));
                }
            }
            Type::ImplTrait(inner) => self.retype_bounds(&mut inner.bounds, shape),
            Type::TraitObject(inner) => self.retype_bounds(&mut inner.bounds, shape),
            Type::FnPtr(pointer) => {
                let inputs = pointer.inputs.iter_mut().map(|input| &mut input.ty);
                self.retype_function(inputs, &mut pointer.output, shape);
            }
            Type::Path(_) => self.retype_named(annotation, shape),
            _ => {}
        }
    }

    fn retype_named(&mut self, annotation: &mut Type, shape: &Shape) {
        let Type::Path(named) = annotation else {
            return;
        };
        let (name, binding) = (segment(&named.path, 0), self.scope.find_path(&named.path));
        let has_arguments = named
            .path
            .segments
            .iter()
            .any(|part| !part.arguments.is_none());
        if let Some((inner, is_collection)) = contents(&mut named.path) {
            let contents = if is_collection {
                shape.element()
            } else {
                shape.clone()
            };
            return self.retype(inner, &contents);
        }
        match binding {
            Some(Binding::Alias(target)) if name != "Self" && !has_arguments => {
                *annotation = (*target).clone();
                self.expanding(shape, |pass| {
                    pass.retype(annotation, shape);
                    Shape::Never
                });
            }
            Some(Binding::Generic(_, site)) => drop(self.store.widen(site, shape)),
            Some(Binding::Record(record)) if self.holds_real(record) => {
                ReplaceFloats { infer: false }.visit_type_mut(annotation);
            }
            _ if !shape.is_tainted() || DISCRETE.contains(&&*name) => {}
            _ if name == "f64" || has_arguments => {
                ReplaceFloats { infer: false }.visit_type_mut(annotation);
            }
            // An outside alias, such as `type Point = [f64; 3]`, whose meaning we cannot see.
            None if name != "Real" && !shape.is_unknown() && segment(&named.path, 1) != "Self" => {
                *annotation =
                    parse_quote_spanned!(span_of(annotation)=> __sqp::Lifted<#annotation>);
            }
            // Only the compiler knows whether it is differentiable. The question cannot name a type
            // parameter of the code around, which goes by a short name. An alias of `f64`s may be
            // meant to stay one, unless a variable is certain to be in it.
            None if name.len() > 2
                && !["Real", "Self"].contains(&&*name)
                && named.qself.is_none()
                && segment(&named.path, 1).to_lowercase() == segment(&named.path, 1) =>
            {
                let is_variable = self.is_standalone || shape.dependence() == Dependence::Certain;
                let question = if is_variable { "IS_TWIN" } else { "IS_MARKED" };
                let root = quote!(__sqp);
                *annotation = twin(
                    &root,
                    annotation,
                    &probe(&root, annotation, question),
                    &quote!(__sqp::Real),
                );
            }
            _ => {}
        }
    }

    pub(super) fn retype_bounds(&mut self, bounds: &mut Bounds, shape: &Shape) {
        for path in traits(bounds) {
            if let Some((inner, is_collection)) = contents(path) {
                self.retype(
                    inner,
                    &if is_collection {
                        shape.element()
                    } else {
                        shape.clone()
                    },
                );
            } else if let Some(last) = path.segments.last_mut()
                && let PathArguments::Parenthesized(function) = &mut last.arguments
            {
                let inputs = function.inputs.iter_mut().map(|input| &mut input.ty);
                self.retype_function(inputs, &mut function.output, shape);
            }
        }
    }

    fn retype_function<'t>(
        &mut self,
        inputs: impl Iterator<Item = &'t mut Type>,
        output: &mut ReturnType,
        shape: &Shape,
    ) {
        let Shape::Function(signatures) = shape else {
            return;
        };
        for (index, input) in inputs.enumerate() {
            let parameter = self.widen_parameter(signatures, index, &Shape::Never);
            self.retype(input, &parameter);
        }
        if let ReturnType::Type(_, output) = output {
            let result = self.widen_result(signatures, &Shape::Never);
            self.retype(output, &result);
        }
    }
}

fn real_like(given: &Shape) -> Shape {
    if given.is_real() {
        given.clone()
    } else {
        Shape::REAL
    }
}

pub(super) fn is_shared_reference(annotation: &Type) -> bool {
    matches!(annotation, Type::Reference(inner) if inner.mutability.is_none())
}
