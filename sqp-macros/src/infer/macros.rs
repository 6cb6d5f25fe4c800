//! Other macros, whose arguments are analysed where they read as expressions.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Expr, Macro, Token};

use super::Pass;
use super::scope::Binding;
use super::shape::Shape;
use super::syntax::segment;
use crate::tokens::for_each_word;

pub(super) fn diverges(call: &Macro) -> bool {
    matches!(
        &*segment(&call.path, 0),
        "panic" | "unreachable" | "todo" | "unimplemented"
    )
}

/// The inside of `vec![value; count]`.
fn repetition(input: ParseStream<'_>) -> syn::Result<(Expr, Token![;], Expr)> {
    Ok((input.parse()?, input.parse()?, input.parse()?))
}

impl Pass<'_> {
    pub(super) fn macro_call(&mut self, call: &mut Macro) -> Shape {
        let name = segment(&call.path, 0);
        if name == "vec"
            && let Ok((mut value, semicolon, mut count)) = call.parse_body_with(repetition)
        {
            let shape = self.expression(&mut value);
            self.expression(&mut count);
            call.tokens = quote!(#value #semicolon #count);
            return shape.many();
        }
        let is_tainted = self.mentions_tainted(call.to_token_stream());
        let mut shape = if is_tainted {
            Shape::UNKNOWN
        } else {
            Shape::Data
        };
        let arguments = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        if let Some(mut arguments) = arguments.ok().filter(|_| name != "stringify") {
            match &*name {
                "vec" => shape = self.common(arguments.iter_mut()).many(),
                "dbg" if arguments.len() == 1 => shape = self.expression(&mut arguments[0]),
                _ => arguments
                    .iter_mut()
                    .for_each(|argument| self.macro_argument(argument)),
            }
            call.tokens = arguments.into_token_stream();
        }
        match &*name {
            _ if diverges(call) => Shape::Never,
            "format" | "matches" => Shape::Discrete,
            _ => shape,
        }
    }

    fn macro_argument(&mut self, argument: &mut Expr) {
        match argument {
            Expr::Assign(named) => self.locate(&mut named.right),
            _ => self.locate(argument),
        };
    }

    /// Whether any word in `tokens` names something that may hold a `Real`.
    pub(super) fn mentions_tainted(&self, tokens: TokenStream) -> bool {
        let mut found = false;
        for_each_word(tokens, &mut |word| {
            found |= match self.scope.find(word) {
                Some(Binding::Local(site) | Binding::Block(site, _)) => {
                    self.made_from([&self.store.read(site)]).is_unknown()
                }
                binding => matches!(binding, Some(Binding::TaintedMacro)),
            };
        });
        found
    }
}
