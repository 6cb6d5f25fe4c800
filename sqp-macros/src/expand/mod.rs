//! Turns the model's statements into calls that record them.

mod declaration;
mod influence;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Error, Expr};

use crate::statement::{self, Constraint, Kind, Model, Relation, Statement};
use crate::tokens::{bare, file_and_line, generated, site};
use influence::Influences;

pub(crate) fn model(root: &TokenStream, mut model: Model) -> TokenStream {
    let span = Span::mixed_site();
    let influences = Influences::of(&model);
    let (table, families) = families(&model.statements);
    let mut body = TokenStream::new();
    for (position, code) in model.body.stmts.iter_mut().enumerate() {
        let mut expander = Expander {
            statements: &model.statements,
            families: &families,
            influences: &influences,
            position,
        };
        expander.visit_stmt_mut(code);
        if let Some(bit) = influences.mark(position) {
            body.extend(quote_spanned!(span=> __sqp::statement(#bit);));
        }
        body.extend(quote!(#code));
    }
    let capture = model.moves.then(|| quote!(move));
    quote_spanned! {span=>
        #root::plumbing::model(::std::boxed::Box::new(#capture || {
            #[allow(unused_imports)]
            use #root::plumbing::{self as __sqp, fallbacks::*};
            __sqp::constraints( &[#(#table),*]);
            // Loops over indices are how models are written, and a call that never returns may have
            // been wrapped in a conversion.
            #[allow(clippy::needless_range_loop, clippy::diverging_sub_expression)]
            { #body }
        }))
    }
}

/// The error, as an expression of the model's type, so that one mistake gives one error.
pub(crate) fn failure(root: &TokenStream, error: &Error) -> TokenStream {
    let error = error.to_compile_error();
    quote!(#root::plumbing::model(::std::boxed::Box::new(|| { #error })))
}

/// The table of families, and each statement's position in it. Statements in loops and branches
/// that share a name share a family.
fn families(statements: &[Statement]) -> (Vec<TokenStream>, Vec<u32>) {
    let mut known: Vec<&Constraint> = Vec::new();
    let mut table = Vec::new();
    let mut positions = vec![0; statements.len()];
    for (statement, position) in statements.iter().zip(&mut positions) {
        let Kind::Constraint(constraint) = &statement.kind else {
            continue;
        };
        let collects = |other: &&Constraint| {
            other.name.is_some()
                && other.name == constraint.name
                && other.indexed
                && constraint.indexed
        };
        *position = known.iter().position(collects).unwrap_or_else(|| {
            known.push(constraint);
            table.push(family(constraint, statement.keyword));
            known.len() - 1
        }) as u32;
    }
    (table, positions)
}

fn family(constraint: &Constraint, keyword: Span) -> TokenStream {
    let (source, indexed) = (&constraint.source, constraint.indexed);
    let name = match constraint
        .name
        .as_ref()
        .map(|name| name.unraw().to_string())
    {
        Some(name) => quote!(::core::option::Option::Some(#name)),
        None => quote!(::core::option::Option::None),
    };
    let (file, line) = file_and_line(keyword);
    quote! {
        __sqp::Constraint {
            name: #name, source: #source, indexed: #indexed, file: #file, line: #line,
        }
    }
}

/// Replaces the markers in one top-level statement.
struct Expander<'a> {
    statements: &'a [Statement],
    families: &'a [u32],
    influences: &'a Influences,
    position: usize,
}

impl Expander<'_> {
    fn expand(&self, index: usize, expressions: &[&Expr]) -> TokenStream {
        let Statement { keyword, kind } = &self.statements[index];
        let span = generated(*keyword);
        let reals = expressions.iter().map(
            |expression| quote_spanned!(generated(expression.span())=> __sqp::real(#expression)),
        );
        match kind {
            Kind::Declaration(declaration) => declaration::expand(declaration, expressions),
            Kind::Objective { maximize } => {
                let site = site(*keyword);
                quote_spanned!(span=> __sqp::objective(#(#reals)*, #maximize, #site))
            }
            Kind::Constraint(constraint) => {
                let (family, bits) = (self.families[index], self.influences.on(self.position));
                let (function, fixed_right) = match (expressions, constraint.relation) {
                    ([_, _, _], Relation::AtMost) => ("ascending", None),
                    ([_, _, _], _) => ("descending", None),
                    (_, Relation::AtMost) => ("at_most", expressions.last()),
                    (_, Relation::AtLeast) => ("at_least", expressions.last()),
                    (_, Relation::Equal) => ("equal", expressions.last()),
                };
                let function = Ident::new(function, span);
                let fixed_right = fixed_right.map(|right| self.influences.is_fixed(right));
                quote_spanned!(span=> __sqp::#function((#family, #bits), #(#reals,)* #fixed_right))
            }
        }
    }
}

impl VisitMut for Expander<'_> {
    fn visit_expr_mut(&mut self, expression: &mut Expr) {
        visit_mut::visit_expr_mut(self, expression);
        if let (Some(index), Expr::Call(call)) = (statement::marked(expression), &*expression) {
            let expressions: Vec<&Expr> = call.args.iter().skip(1).map(bare).collect();
            *expression = Expr::Verbatim(self.expand(index, &expressions));
        }
    }
}
