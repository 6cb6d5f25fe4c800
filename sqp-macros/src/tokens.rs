//! Small questions about tokens and syntax that every step asks.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Expr, Lit, LitInt, Type, UnOp};

/// A span for generated code: errors point at `place`, but lints do not take it for the user's,
/// and its locals cannot meet the user's.
pub(crate) fn generated(place: Span) -> Span {
    Span::mixed_site().located_at(place)
}

/// The file and line of `place`, as two arguments.
pub(crate) fn site(place: Span) -> TokenStream {
    let (file, line) = file_and_line(place);
    quote!(#file, #line)
}

/// As literals: a `line!()` that took the user's span would be linted as the user's own number.
pub(crate) fn file_and_line(place: Span) -> (String, u32) {
    (place.unwrap().file(), place.unwrap().line() as u32)
}

pub(crate) fn is_punct(token: Option<&TokenTree>, character: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == character)
}

pub(crate) fn is_word(token: Option<&TokenTree>, word: &str) -> bool {
    matches!(token, Some(TokenTree::Ident(ident)) if ident == word)
}

pub(crate) fn is_group(token: Option<&TokenTree>, delimiter: Delimiter) -> bool {
    matches!(token, Some(TokenTree::Group(group)) if group.delimiter() == delimiter)
}

/// Calls `action` with every identifier in `tokens`, at any depth.
pub(crate) fn for_each_word(tokens: TokenStream, action: &mut dyn FnMut(&Ident)) {
    for token in tokens {
        match token {
            TokenTree::Ident(word) => action(&word),
            TokenTree::Group(group) => for_each_word(group.stream(), action),
            TokenTree::Punct(_) | TokenTree::Literal(_) => {}
        }
    }
}

/// Whether any of `words` occurs in `code`.
pub(crate) fn mentions(code: &impl ToTokens, words: &[&str]) -> bool {
    let mut found = false;
    for_each_word(code.to_token_stream(), &mut |word| {
        found |= words.iter().any(|wanted| word == wanted);
    });
    found
}

/// The expression inside any parentheses.
pub(crate) fn bare(expression: &Expr) -> &Expr {
    match expression {
        Expr::Paren(inner) => bare(&inner.expr),
        Expr::Group(inner) => bare(&inner.expr),
        _ => expression,
    }
}

/// The literal in `2.0` or `-2.0`.
pub(crate) fn literal(expression: &Expr) -> Option<&Lit> {
    match bare(expression) {
        Expr::Lit(inner) => Some(&inner.lit),
        Expr::Unary(inner) if matches!(inner.op, UnOp::Neg(_)) => literal(&inner.expr),
        _ => None,
    }
}

/// The literal in `2` or `-2`, but not in `2f64`.
pub(crate) fn integer_literal(expression: &Expr) -> Option<&LitInt> {
    match literal(expression)? {
        Lit::Int(integer) if !integer.suffix().starts_with('f') => Some(integer),
        _ => None,
    }
}

/// Whether a matrix of this width has arrays for rows.
pub(crate) fn array_width(width: &Expr) -> bool {
    integer_literal(width).is_some_and(|width| width.base10_digits() != "0")
}

/// The compiler's answer to a `question` about a type, as a `bool` constant. `plumbing` is the path
/// to the module of that name.
pub(crate) fn probe(plumbing: &TokenStream, subject: &Type, question: &str) -> TokenStream {
    let question = Ident::new(question, Span::mixed_site());
    quote!({
        #[allow(unused_imports)]
        use #plumbing::Plain as _;
        #plumbing::Probe::<#subject>::#question
    })
}

/// The twin of `subject` on `number` if `has_twin` holds, and else `subject`.
pub(crate) fn twin(
    plumbing: &TokenStream,
    subject: &Type,
    has_twin: &TokenStream,
    number: &TokenStream,
) -> Type {
    Type::Verbatim(quote!(#plumbing::With<#subject, #has_twin, #number>))
}

pub(crate) fn same_tokens(a: &impl ToTokens, b: &impl ToTokens) -> bool {
    a.to_token_stream().to_string() == b.to_token_stream().to_string()
}
