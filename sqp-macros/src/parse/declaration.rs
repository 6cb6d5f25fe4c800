//! `var x[n] in lo..=hi, start s` and `param w[n] = data`.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use syn::{Error, Result};

use super::{mistakes, split};
use crate::statement::{Clause, Declaration, Kind};
use crate::tokens::{is_punct, is_word};

type Parsed = (Kind, Vec<Vec<TokenTree>>);

/// A declaration, as far as it has been read.
struct Parts {
    name: Ident,
    expressions: Vec<Vec<TokenTree>>,
    clauses: Vec<Clause>,
}

pub(super) fn variable(tokens: &[TokenTree]) -> Result<Parsed> {
    let (mut parts, rest) = Parts::head(tokens)?;
    let is_start = |at: usize| is_word(rest.get(at), "start");
    let mut commas = split::operators(rest);
    commas.retain(|operator| operator.text == ",");
    for comma in &commas {
        mistakes::misspelt_start(&rest[comma.end()..])?;
    }
    let comma = commas
        .iter()
        .find(|comma| is_start(comma.end()) && !is_punct(rest.get(comma.end() + 1), ','));
    let (bounds, start) = match comma {
        _ if is_start(0) => (&rest[..0], rest),
        Some(comma) => (&rest[..comma.start], &rest[comma.end()..]),
        None => (rest, &rest[..0]),
    };
    match bounds {
        [] => {}
        [word, range @ ..] if is_word(Some(word), "in") => parts.bounds(word, range)?,
        [other, ..] => {
            let message = format!(
                "expected `in`, `, start` or `;`; a `var` declares one name, \
                 as in `var {} in 0.0..=1.0, start 0.5;`",
                parts.name
            );
            return Err(Error::new(other.span(), message));
        }
    }
    if let [_, values @ ..] = start {
        if let Some(word) = values.windows(2).find(is_misplaced_range) {
            let message = "the bounds come first, as in `var x in 0.0..=1.0, start 0.5;`";
            return Err(Error::new(word[1].span(), message));
        }
        if is_punct(values.first(), '=') || is_punct(values.first(), ':') {
            let message = "the value follows `start` directly, as in `start 0.5`";
            return Err(Error::new(values[0].span(), message));
        }
        parts.push(Clause::Start, values);
    }
    Ok(parts.finish(false))
}

fn is_misplaced_range(pair: &&[TokenTree]) -> bool {
    is_word(pair.get(1), "in")
}

pub(super) fn parameter(tokens: &[TokenTree]) -> Result<Parsed> {
    let (mut parts, rest) = Parts::head(tokens)?;
    if !is_punct(rest.first(), '=') {
        let place = rest.first().map_or(parts.name.span(), TokenTree::span);
        let message = format!(
            "a parameter needs a value; write `param {} = 1.0;`",
            parts.name
        );
        return Err(Error::new(place, message));
    }
    parts.push(Clause::Value, &rest[1..]);
    Ok(parts.finish(true))
}

impl Parts {
    /// Reads the name and the lengths, and returns what follows them.
    fn head(tokens: &[TokenTree]) -> Result<(Self, &[TokenTree])> {
        let Some(name) = split::name(tokens.first()) else {
            let tokens: TokenStream = tokens.iter().cloned().collect();
            return Err(Error::new_spanned(
                tokens,
                "expected a name, as in `var x;`",
            ));
        };
        let mut expressions = Vec::new();
        for token in &tokens[1..] {
            match token {
                TokenTree::Group(length) if length.delimiter() == Delimiter::Bracket => {
                    let tokens: Vec<TokenTree> = length.stream().into_iter().collect();
                    let is_list = split::operators(&tokens).iter().any(|o| o.text == ",");
                    if expressions.len() == 2 || is_list {
                        let message = format!(
                            "a declaration has at most two lengths, each in its own brackets; \
                             write `{name}[rows][columns]`"
                        );
                        return Err(Error::new(length.span(), message));
                    }
                    expressions.push(tokens);
                }
                _ => break,
            }
        }
        let rest = &tokens[1 + expressions.len()..];
        let parts = Self {
            name,
            expressions,
            clauses: Vec::new(),
        };
        Ok((parts, rest))
    }

    fn bounds(&mut self, word: &TokenTree, range: &[TokenTree]) -> Result<()> {
        let range = split::unwrapped(range);
        if let Some(pair) = range.windows(2).find(is_start_without_comma) {
            let message =
                "a comma is missing before `start`; write `in lower..=upper, start value`";
            return Err(Error::new(pair[0].span(), message));
        }
        let operators = split::operators(&range);
        let Some(dots) = operators.iter().find(|o| o.text.starts_with("..")) else {
            if range.is_empty() {
                return Err(Error::new(
                    word.span(),
                    "expected bounds, as in `in 0.0..=1.0`",
                ));
            }
            self.push(Clause::Range, &range);
            return Ok(());
        };
        let (lower, upper) = (&range[..dots.start], &range[dots.end()..]);
        let fault = match (dots.text == "..=", upper.is_empty()) {
            (false, false) => {
                "a variable can reach its upper bound, so the range cannot be open; \
                               write `..=`"
            }
            (true, true) => "`..=` needs an upper bound; write `lower..` for none",
            _ => "",
        };
        if !fault.is_empty() {
            return Err(Error::new_spanned(dots.tokens(&range), fault));
        }
        for (clause, tokens) in [(Clause::Lower, lower), (Clause::Upper, upper)] {
            if !tokens.is_empty() {
                self.push(clause, tokens);
            }
        }
        Ok(())
    }

    fn push(&mut self, clause: Clause, tokens: &[TokenTree]) {
        self.clauses.push(clause);
        self.expressions.push(tokens.to_vec());
    }

    fn finish(self, is_parameter: bool) -> Parsed {
        let declaration = Declaration {
            name: self.name,
            is_parameter,
            rank: self.expressions.len() - self.clauses.len(),
            clauses: self.clauses,
        };
        (Kind::Declaration(declaration), self.expressions)
    }
}

fn is_start_without_comma(pair: &&[TokenTree]) -> bool {
    is_word(pair.first(), "start")
        && matches!(pair[1], TokenTree::Literal(_) | TokenTree::Ident(_))
        && !is_word(pair.get(1), "as")
}
