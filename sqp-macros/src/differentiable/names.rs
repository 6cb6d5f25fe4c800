//! Names in a body on `Real` that would tie it to one kind of number.

use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Item, Path, Type, parse_quote};

use super::numbers::{Context, on_number, real};

/// Writes a generic record's name for `Self`, so that the body can make data of that type too, and
/// can reach the constants and functions that exist on `f64` alone. In `Alias::new(..)` it writes
/// the alias's twin.
pub(super) struct Names<'c>(pub(super) &'c Context);

fn starts_with_self(path: &Path) -> bool {
    path.segments
        .first()
        .is_some_and(|first| first.ident == "Self")
}

impl VisitMut for Names<'_> {
    fn visit_type_mut(&mut self, annotation: &mut Type) {
        match (annotation, &self.0.owner) {
            (Type::Path(named), Some(owner))
                if named.path.is_ident("Self") && owner.get_ident().is_some() =>
            {
                named.path.clone_from(owner)
            }
            (Type::Path(named), _) if starts_with_self(&named.path) => {}
            (annotation, _) => visit_mut::visit_type_mut(self, annotation),
        }
    }

    fn visit_path_mut(&mut self, path: &mut Path) {
        visit_mut::visit_path_mut(self, path);
        if let Some(owner) = self.0.owner.as_ref().filter(|_| starts_with_self(path)) {
            let mut named = on_number(owner, &quote!(_));
            named.segments.extend(path.segments.iter().skip(1).cloned());
            *path = named;
        }
    }

    fn visit_expr_call_mut(&mut self, call: &mut syn::ExprCall) {
        visit_mut::visit_expr_call_mut(self, call);
        if let Expr::Path(function) = &*call.func
            && let [alias, name] = Vec::from_iter(&function.path.segments)[..]
            && (self.0.aliases.contains(&alias.ident) || alias.ident == "Complex64")
        {
            let mut twin: Type = parse_quote!(#alias);
            self.0.mapping(&real()).ask_about(&mut twin);
            *call.func = parse_quote!(<#twin>::#name);
        }
    }

    /// An inner item has names of its own.
    fn visit_item_mut(&mut self, _: &mut Item) {}
}
