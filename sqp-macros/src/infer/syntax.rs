//! Reading and building pieces of syntax.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote_spanned};
use syn::punctuated::Punctuated;
use syn::{Block, Expr, ExprCall, ExprMethodCall, Path, Stmt, parse_quote_spanned, token};

use crate::tokens::{bare, generated, integer_literal};

pub(super) fn first_span(tokens: &impl ToTokens) -> Span {
    let first = tokens.to_token_stream().into_iter().next();
    first.map_or_else(Span::call_site, |token| token.span())
}

/// A span for code that is generated around `tokens`.
pub(super) fn span_of(tokens: &impl ToTokens) -> Span {
    generated(first_span(tokens))
}

/// Takes the expression out, without parentheses that its new place would not need.
pub(super) fn take(expression: &mut Expr) -> Expr {
    match std::mem::replace(expression, Expr::Verbatim(TokenStream::new())) {
        Expr::Paren(mut inner) => take(&mut inner.expr),
        taken => taken,
    }
}

pub(super) fn take_block(block: &mut Block) -> Block {
    Block {
        brace_token: block.brace_token,
        stmts: std::mem::take(&mut block.stmts),
    }
}

pub(super) fn bare_mut(expression: &mut Expr) -> &mut Expr {
    match expression {
        Expr::Paren(inner) => bare_mut(&mut inner.expr),
        Expr::Group(inner) => bare_mut(&mut inner.expr),
        other => other,
    }
}

/// `__sqp::function::<types>(arguments)`.
pub(super) fn call<const N: usize>(
    span: Span,
    function: &str,
    types: TokenStream,
    arguments: [Expr; N],
) -> Expr {
    let function = Ident::new(function, span);
    let types = (!types.is_empty()).then(|| quote_spanned!(span=> ::<#types>));
    Expr::Call(ExprCall {
        attrs: Vec::new(),
        func: Box::new(Expr::Verbatim(
            quote_spanned!(span=> __sqp::#function #types),
        )),
        paren_token: token::Paren(span),
        args: arguments.into_iter().collect(),
    })
}

/// Turns `expression` into `__sqp::function(expression)`.
pub(super) fn wrap(expression: &mut Expr, function: &str) {
    wrap_with_types(expression, function, TokenStream::new());
}

/// Turns `expression` into `__sqp::function::<types>(expression)`.
pub(super) fn wrap_with_types(expression: &mut Expr, function: &str, types: TokenStream) {
    let span = span_of(expression);
    *expression = call(span, function, types, [take(expression)]);
}

/// Turns `expression` into `expression.method(argument)`.
pub(super) fn append_method(expression: &mut Expr, method: &str, argument: Option<TokenStream>) {
    let span = span_of(expression);
    *expression = Expr::MethodCall(ExprMethodCall {
        attrs: Vec::new(),
        receiver: Box::new(take(expression)),
        dot_token: token::Dot(span),
        method: Ident::new(method, span),
        turbofish: None,
        paren_token: token::Paren(span),
        args: argument.into_iter().map(Expr::Verbatim).collect(),
    });
}

/// `|a, b| function(a, b)`.
pub(super) fn calling_closure(function: &Expr, arity: usize) -> Expr {
    let span = span_of(function);
    let names: Vec<_> = (0..arity)
        .map(|index| format_ident!("argument{index}", span = span))
        .collect();
    parse_quote_spanned!(span=> |#(#names),*| #function(#(#names),*))
}

/// Turns `expression` into `&expression`.
pub(super) fn borrow(expression: &mut Expr) {
    *expression = Expr::Reference(syn::ExprReference {
        attrs: Vec::new(),
        and_token: token::And(span_of(expression)),
        mutability: None,
        expr: Box::new(take(expression)),
    });
}

/// Makes it plain to see that `reference` is one, so that it can be lifted as one.
pub(super) fn reborrow(reference: &mut Expr) {
    if !matches!(reference, Expr::Reference(_)) {
        *reference = Expr::Unary(syn::ExprUnary {
            attrs: Vec::new(),
            op: syn::UnOp::Deref(token::Star(span_of(reference))),
            expr: Box::new(take(reference)),
        });
        borrow(reference);
    }
}

pub(super) fn in_braces(expression: Expr) -> Expr {
    let block = Block {
        brace_token: token::Brace(span_of(&expression)),
        stmts: vec![Stmt::Expr(expression, None)],
    };
    block_expression(block)
}

pub(super) fn block_expression(block: Block) -> Expr {
    Expr::Block(syn::ExprBlock {
        attrs: Vec::new(),
        label: None,
        block,
    })
}

/// Makes `statements` run first. They follow any leading items, as the lints would have it.
pub(super) fn start_with(block: &mut Block, statements: impl IntoIterator<Item = Stmt>) {
    let items = block
        .stmts
        .iter()
        .take_while(|statement| matches!(statement, Stmt::Item(_)))
        .count();
    block.stmts.splice(items..items, statements);
}

/// Makes `statements` run before `expression`.
pub(super) fn prepend(expression: &mut Expr, statements: Vec<Stmt>) {
    if !statements.is_empty() && !matches!(expression, Expr::Block(_)) {
        *expression = in_braces(take(expression));
    }
    if let Expr::Block(inner) = expression {
        start_with(&mut inner.block, statements);
    }
}

/// A statement that needs no further analysis, given with its semicolon.
pub(super) fn statement(tokens: TokenStream) -> Stmt {
    Stmt::Expr(Expr::Verbatim(tokens), None)
}

/// The expression that gives a block its value.
pub(super) fn tail(block: &mut Block) -> Option<&mut Expr> {
    match block.stmts.last_mut()? {
        Stmt::Expr(expression, None) => Some(expression),
        _ => None,
    }
}

pub(super) fn path_of(expression: &Expr) -> Option<&Path> {
    match bare(expression) {
        Expr::Path(inner) => Some(&inner.path),
        _ => None,
    }
}

/// The name that is `back` segments from the path's end, or nothing.
pub(super) fn segment(path: &Path, back: usize) -> String {
    let segment = path.segments.iter().rev().nth(back);
    segment
        .map(|segment| segment.ident.to_string())
        .unwrap_or_default()
}

/// Whether this is an array that costs next to nothing to copy.
pub(super) fn is_short_array(expression: &Expr) -> bool {
    const MAX_LENGTH: usize = 64;
    let length = match bare(expression) {
        Expr::Array(array) => Some(array.elems.len()),
        Expr::Repeat(array) => integer_literal(&array.len).and_then(|n| n.base10_parse().ok()),
        _ => None,
    };
    length.is_some_and(|length| length <= MAX_LENGTH)
}

pub(super) fn arguments_of(call: &mut Expr) -> Option<&mut Punctuated<Expr, syn::Token![,]>> {
    match call {
        Expr::Call(call) => Some(&mut call.args),
        Expr::MethodCall(call) => Some(&mut call.args),
        _ => None,
    }
}

pub(super) fn is_constructor(call: &Expr) -> bool {
    let Expr::Call(call) = call else { return false };
    path_of(&call.func).is_some_and(|path| segment(path, 0).starts_with(char::is_uppercase))
}

/// Whether this is more than a place, so that writing it twice might move something twice.
pub(super) fn has_call(place: &Expr) -> bool {
    match bare(place) {
        Expr::Field(field) => has_call(&field.base),
        Expr::Unary(unary) => has_call(&unary.expr),
        Expr::Index(index) => has_call(&index.expr) || has_call(&index.index),
        Expr::Binary(binary) => has_call(&binary.left) || has_call(&binary.right),
        other => !matches!(other, Expr::Path(_) | Expr::Lit(_)),
    }
}
