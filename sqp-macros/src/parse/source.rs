//! The text by which an unnamed constraint is reported.

use proc_macro2::{Delimiter, Span, TokenTree};

/// The tokens on one line, with a space wherever the user left a gap.
pub(super) fn text(tokens: &[TokenTree]) -> String {
    let mut writer = Writer::default();
    for token in tokens {
        writer.token(token);
    }
    writer.text
}

#[derive(Default)]
struct Writer {
    text: String,
    /// The line and column at which the last token ended.
    end: Option<(usize, usize)>,
}

impl Writer {
    fn token(&mut self, token: &TokenTree) {
        let TokenTree::Group(group) = token else {
            return self.write(&token.to_string(), token.span());
        };
        let (open, close) = match group.delimiter() {
            Delimiter::Parenthesis => ("(", ")"),
            Delimiter::Brace => ("{", "}"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::None => ("", ""),
        };
        self.write(open, group.span_open());
        for inner in group.stream() {
            self.token(&inner);
        }
        self.write(close, group.span_close());
    }

    fn write(&mut self, piece: &str, span: Span) {
        if piece.is_empty() {
            return;
        }
        let span = span.unwrap();
        let has_gap = self
            .end
            .is_some_and(|end| end != (span.line(), span.column()));
        let is_tight = self.text.ends_with(['(', '[']) || matches!(piece, ")" | "]" | ".");
        if has_gap && !is_tight {
            self.text.push(' ');
        }
        self.text.push_str(piece);
        self.end = Some((span.end().line(), span.end().column()));
    }
}
