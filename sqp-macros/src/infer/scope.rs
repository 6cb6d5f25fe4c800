//! The names that the model itself binds. Any other name is outside data.

use std::rc::Rc;

use proc_macro2::Ident;
use syn::{Path, Type};

use super::site::Site;

#[derive(Clone)]
pub(super) enum Binding {
    Local(Site),
    /// A `var` or `param`.
    Block(Site, Layout),
    /// A function or a closure that is copied for each kind of argument.
    Routine(Site),
    Record(Site),
    /// A variant of this enum, as `use Enum::*` would name it.
    Variant(Site),
    Trait(Site),
    Alias(Rc<Type>),
    /// A type parameter, with its bounds as an `impl Trait`, and a site for its shape.
    Generic(Rc<Type>, Site),
    /// A macro whose text mentions a `Real`.
    TaintedMacro,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    Scalar,
    Vector,
    /// A matrix whose rows are arrays.
    ArrayRows,
    /// A matrix whose rows are `Vec`s.
    VecRows,
}

/// A list that shares its tail, so that a function can keep the scope of its definition.
#[derive(Clone, Default)]
pub(super) struct Scope(Option<Rc<Entry>>);

struct Entry {
    name: String,
    binding: Binding,
    outer: Scope,
}

impl Scope {
    pub(super) fn bind(&mut self, name: &(impl ToString + ?Sized), binding: Binding) {
        let (name, outer) = (name.to_string(), self.clone());
        self.0 = Some(Rc::new(Entry {
            name,
            binding,
            outer,
        }));
    }

    pub(super) fn find(&self, name: &Ident) -> Option<Binding> {
        let name = name.to_string();
        let mut entries = std::iter::successors(self.0.as_ref(), |entry| entry.outer.0.as_ref());
        entries
            .find(|entry| entry.name == name)
            .map(|entry| entry.binding.clone())
    }

    /// What a path of one segment names.
    pub(super) fn find_path(&self, path: &Path) -> Option<Binding> {
        let is_single = path.segments.len() == 1 && path.leading_colon.is_none();
        self.find(&path.segments.first().filter(|_| is_single)?.ident)
    }
}
