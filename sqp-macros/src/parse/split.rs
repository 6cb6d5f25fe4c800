//! Cutting a statement at its own operators, which syn cannot do: `a <= b <= c` is not Rust.

use proc_macro2::{Delimiter, Spacing, TokenTree};

use crate::tokens::{is_group, is_punct, is_word};

/// Rust's operators of several characters that contain one we cut at, longest first.
const COMPOUND: [&str; 14] = [
    "..=", "...", "..", "<=", ">=", "==", "!=", "=<", "=>", "->", "<<", ">>", "::", "&&",
];

/// An operator outside all brackets, generic arguments and `if` or `match` heads.
pub(super) struct Operator {
    pub(super) text: String,
    pub(super) start: usize,
}

impl Operator {
    pub(super) fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub(super) fn tokens(&self, all: &[TokenTree]) -> proc_macro2::TokenStream {
        all[self.start..self.end()].iter().cloned().collect()
    }
}

/// The number of tokens before the `;`, or before the `,` that ends an arm or an argument.
pub(super) fn statement_length(tokens: &[TokenTree], ends_at_comma: bool) -> usize {
    let semicolon = tokens.iter().position(|token| is_punct(Some(token), ';'));
    let length = semicolon.unwrap_or(tokens.len());
    if !ends_at_comma {
        return length;
    }
    let comma = operators(&tokens[..length])
        .into_iter()
        .find(|o| o.text == ",");
    comma.map_or(length, |comma| comma.start)
}

pub(super) fn operators(tokens: &[TokenTree]) -> Vec<Operator> {
    let mut found = Vec::new();
    let mut open_heads = 0_usize;
    let mut position = 0;
    while let Some(token) = tokens.get(position) {
        let previous = position.checked_sub(1).map(|index| &tokens[index]);
        let expects_operand = matches!(previous, None | Some(TokenTree::Punct(_)));
        if is_punct(Some(token), '<')
            && expects_operand
            && !is_punct(tokens.get(position + 1), '=')
            && let Some(length) = generics_length(&tokens[position..])
        {
            position += length;
            continue;
        }
        if is_word(Some(token), "if") || is_word(Some(token), "match") {
            open_heads += 1;
        } else if is_group(Some(token), Delimiter::Brace) {
            open_heads = open_heads.saturating_sub(1);
        }
        let text = operator_at(&tokens[position..]);
        let start = position;
        position += text.len().max(1);
        if open_heads == 0 && !text.is_empty() {
            found.push(Operator { text, start });
        }
    }
    found
}

/// The positions of the commas between a declaration's clauses, and not between the parameters
/// of a closure.
pub(super) fn clause_commas(tokens: &[TokenTree]) -> Vec<usize> {
    let mut commas = Vec::new();
    let mut in_parameters = false;
    for Operator { text, start } in operators(tokens) {
        let previous = tokens[..start].last();
        let expects_operand = matches!(previous, Some(TokenTree::Punct(_)))
            && !is_punct(previous, '|')
            || ["start", "size", "in", "move"]
                .iter()
                .any(|word| is_word(previous, word));
        match &*text {
            "|" => in_parameters = !in_parameters && expects_operand,
            "," if !in_parameters => commas.push(start),
            _ => {}
        }
    }
    commas
}

fn operator_at(tokens: &[TokenTree]) -> String {
    let mut text = String::new();
    for token in tokens.iter().take(3) {
        let TokenTree::Punct(punct) = token else {
            break;
        };
        text.push(punct.as_char());
        if punct.spacing() == Spacing::Alone {
            break;
        }
    }
    let compound = COMPOUND
        .iter()
        .find(|compound| text.starts_with(**compound));
    text.truncate(compound.map_or(1, |compound| compound.len()));
    text
}

/// The length of the `<...>` that `tokens` start with, if it closes.
fn generics_length(tokens: &[TokenTree]) -> Option<usize> {
    let mut depth = 0;
    for (position, token) in tokens.iter().enumerate() {
        if is_punct(Some(token), '<') {
            depth += 1;
        } else if is_punct(Some(token), '>') && !is_punct(tokens.get(position - 1), '-') {
            depth -= 1;
            if depth == 0 {
                return Some(position + 1);
            }
        }
    }
    None
}

/// The tokens inside a lone group: parentheses, or a fragment that `macro_rules!` passed on.
pub(super) fn unwrapped(tokens: &[TokenTree]) -> Vec<TokenTree> {
    match tokens {
        [TokenTree::Group(group)]
            if matches!(group.delimiter(), Delimiter::None | Delimiter::Parenthesis) =>
        {
            unwrapped(&group.stream().into_iter().collect::<Vec<_>>())
        }
        _ => tokens.to_vec(),
    }
}

/// The identifier that `token` is, also as a fragment that `macro_rules!` passed on.
pub(super) fn name(token: Option<&TokenTree>) -> Option<proc_macro2::Ident> {
    match &unwrapped(std::slice::from_ref(token?))[..] {
        [TokenTree::Ident(name)] => Some(name.clone()),
        _ => None,
    }
}
