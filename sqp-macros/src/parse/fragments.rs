//! Expressions that a `macro_rules!` passed on.
//!
//! They arrive in invisible brackets, which the compiler ignores in a procedural macro's output:
//! `2.0 * $e` with `a + b` for `$e` would silently become `2.0 * a + b`.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::Expr;

use crate::tokens::generated;

/// The tokens with real parentheses wherever invisible ones matter, or `None` if none do.
pub(super) fn parenthesised(tokens: TokenStream) -> Option<TokenStream> {
    let mut tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let mut changed = false;
    for token in &mut tokens {
        if let TokenTree::Group(group) = token
            && let Some(replacement) = rebuilt(group)
        {
            *group = replacement;
            changed = true;
        }
    }
    changed.then(|| tokens.into_iter().collect())
}

fn rebuilt(group: &Group) -> Option<Group> {
    let inner = parenthesised(group.stream());
    let (delimiter, span) = if group.delimiter() == Delimiter::None && has_operator(group) {
        (Delimiter::Parenthesis, generated(group.span()))
    } else {
        inner.as_ref()?;
        (group.delimiter(), group.span())
    };
    let mut rebuilt = Group::new(delimiter, inner.unwrap_or_else(|| group.stream()));
    rebuilt.set_span(span);
    Some(rebuilt)
}

fn has_operator(fragment: &Group) -> bool {
    use Expr::{Binary, Cast, Closure, Range, Reference, Struct, Unary};
    matches!(
        syn::parse2(fragment.stream()),
        Ok(Binary(_) | Cast(_) | Closure(_) | Range(_) | Reference(_) | Struct(_) | Unary(_))
    )
}
