//! What the `let` of a local shows, beyond its shape.

use syn::{Expr, Path};

use super::Pass;
use super::scope::Binding;
use super::shape::Shape;
use super::site::{Place, Site};
use super::syntax::{is_constructor, is_short_array, path_of, segment};
use crate::tokens::bare;

/// A `let` that binds one name.
pub(super) struct Local {
    pub(super) site: Site,
    /// The shape of its first value.
    pub(super) given: Shape,
    pub(super) is_mutable: bool,
    pub(super) form: Form,
}

/// How a value is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    ShortArray,
    /// A struct that is written out, or the `self` of a marked method. It is no collection.
    Struct,
    /// `Type::function(..)`, which may be a matrix but is no iterator.
    Built,
    Other,
}

impl Form {
    pub(super) fn is_of_named_type(self) -> bool {
        matches!(self, Self::Struct | Self::Built)
    }
}

impl Pass<'_> {
    /// How a value is written, or was in its `let`.
    pub(super) fn form(&self, value: &Expr) -> Form {
        let is_type = |path: &Path| segment(path, 1).starts_with(char::is_uppercase);
        match bare(value) {
            array if is_short_array(array) => Form::ShortArray,
            Expr::Struct(_) => Form::Struct,
            Expr::Path(name) if self.is_standalone && name.path.is_ident("self") => Form::Struct,
            call if is_constructor(call) => Form::Struct,
            Expr::Call(call) if path_of(&call.func).is_some_and(is_type) => Form::Built,
            name => self
                .local_named(name)
                .map_or(Form::Other, |local| local.form),
        }
    }

    /// The local that an expression names.
    pub(super) fn local_named(&self, name: &Expr) -> Option<&Local> {
        match self.scope.find_path(path_of(name)?)? {
            Binding::Local(site) => self.local_at(&site.into()),
            _ => None,
        }
    }

    /// The local that is the whole of a place.
    pub(super) fn local_at(&self, place: &Place) -> Option<&Local> {
        let is_there = |local: &&Local| local.site == place.site && place.steps.is_empty();
        self.locals.iter().rfind(is_there)
    }
}
