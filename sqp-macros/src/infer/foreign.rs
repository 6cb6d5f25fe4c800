//! Calls of code outside the model, whose signatures only the compiler knows.

use proc_macro2::Ident;
use quote::{format_ident, quote_spanned};
use syn::Expr;
use syn::punctuated::Punctuated;

use super::Pass;
use super::scope::{Binding, Layout};
use super::shape::Shape;
use super::syntax::{self, append_method, bare_mut, is_short_array, path_of, segment, span_of};
use crate::expand::site;
use crate::tokens::bare;

pub(super) fn arguments_of(call: &mut Expr) -> Option<&mut Punctuated<Expr, syn::Token![,]>> {
    match call {
        Expr::Call(call) => Some(&mut call.args),
        Expr::MethodCall(call) => Some(&mut call.args),
        _ => None,
    }
}

impl Pass<'_> {
    /// The shape of what outside code makes from these.
    pub(super) fn made_from<'s>(&self, inputs: impl IntoIterator<Item = &'s Shape>) -> Shape {
        let is_opaque = |input: &Shape| self.store.resolve(input).opaque().is_unknown();
        if inputs.into_iter().any(is_opaque) {
            Shape::UNKNOWN
        } else {
            Shape::Data
        }
    }

    /// A call whose arguments have been analysed. `callee` is the function or the receiver.
    pub(super) fn foreign_call(
        &mut self,
        call: &mut Expr,
        callee: &Shape,
        arguments: Vec<Shape>,
    ) -> Shape {
        let mut inputs = vec![callee.clone()];
        for argument in &arguments {
            inputs.push(match argument {
                Shape::Function(signatures) => self.widen_result(signatures, &Shape::Never),
                _ => argument.clone(),
            });
        }
        let result = self.made_from(&inputs);
        for argument in &arguments {
            self.expose(argument, &result);
        }
        let has_function = arguments
            .iter()
            .any(|shape| shape.any(&|leaf| matches!(leaf, Shape::Function(_))));
        // A closure's body is checked before a link could tell the types that it needs.
        let can_link = !has_function && !self.frame.in_const && !is_constructor(call);
        if result.is_unknown() && can_link && !callee.is_real() {
            self.link_arguments(call, &arguments);
        }
        result
    }

    /// Outside code may call a function with what it has, or write that through a reference.
    fn expose(&mut self, argument: &Shape, contents: &Shape) {
        /// More than any callback takes; a parameter that does not exist is never read.
        const MAX_PARAMETERS: usize = 8;
        match argument {
            Shape::Function(signatures) => {
                self.widen_parameters(signatures, &vec![contents.clone(); MAX_PARAMETERS])
            }
            Shape::Mutable(_) if contents.is_unknown() => {
                let target = self.store.follow(argument.clone().into());
                self.store.write(&target, contents);
            }
            _ => {}
        }
    }

    /// Passes each number through a link, which converts it to the parameter's type where that
    /// is sound, and otherwise words the compiler's error. See `__sqp::Link`.
    fn link_arguments(&mut self, call: &mut Expr, shapes: &[Shape]) {
        let span = span_of(call);
        let (mut checks, mut data_checks) = (Vec::new(), Vec::new());
        for (argument, shape) in arguments_of(call).into_iter().flatten().zip(shapes) {
            if *shape == Shape::Float.many() {
                let link = self.link_entries(argument);
                data_checks.extend(link.map(|link| quote_spanned!(link.span()=> #link.done())));
                continue;
            }
            let is_number = shape.is_real() || *shape == Shape::Float;
            if self.row_layout(argument) == Some(Layout::ArrayRows) {
                syntax::borrow(argument);
            } else if !is_number || matches!(bare(argument), Expr::Reference(_)) {
                continue;
            }
            let link = self.link(argument);
            let place = link.span();
            match *shape {
                Shape::VARIABLE => {
                    checks.push(quote_spanned!(place=> __sqp::takes_variable(#link)))
                }
                Shape::Float => data_checks.push(quote_spanned!(place=> #link.done())),
                _ => checks.push(quote_spanned!(place=> #link.done())),
            }
        }
        // Data goes last, so that a generic function is taken at `Real`.
        checks.append(&mut data_checks);
        if !checks.is_empty() {
            *call = Expr::Verbatim(quote_spanned!(span=> __sqp::identity((#call, #(#checks),*).0)));
        }
    }

    /// Passes each entry through one link, if `argument` is an array that the model wrote out.
    fn link_entries(&mut self, argument: &mut Expr) -> Option<Ident> {
        match bare_mut(argument) {
            Expr::Reference(reference) => return self.link_entries(&mut reference.expr),
            array if is_short_array(array) => {}
            Expr::Path(name) => match self.scope.find_path(&name.path)? {
                Binding::Local(site) if self.array_locals.contains(&site) => {}
                _ => return None,
            },
            _ => return None,
        }
        let span = span_of(argument);
        let mut entry = Expr::Verbatim(quote_spanned!(span=> entry));
        let link = self.link(&mut entry);
        append_method(argument, "map", Some(quote_spanned!(span=> |entry| #entry)));
        Some(link)
    }

    /// Passes `argument` through a new link. That is declared at the top of the body, since a
    /// block around the call would shorten the life of its temporaries.
    fn link(&mut self, argument: &mut Expr) -> Ident {
        let (place, site) = (span_of(argument), site(syntax::first_span(argument)));
        let link = format_ident!("link{}", self.frame.links.len(), span = place);
        let declaration = quote_spanned!(place=> let #link = __sqp::Link::new(#site););
        self.frame.links.push(syntax::statement(declaration));
        let value = syntax::take(argument);
        *argument = Expr::Verbatim(quote_spanned!(place=> #link.pass(#value)));
        link
    }
}

fn is_constructor(call: &Expr) -> bool {
    let Expr::Call(call) = call else { return false };
    path_of(&call.func).is_some_and(|path| segment(path, 0).starts_with(char::is_uppercase))
}
