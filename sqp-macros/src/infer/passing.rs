//! Converting the arguments of outside code to whichever of `f64` and `Real` it takes. The
//! compiler decides, by way of `__sqp::Call`, `__sqp::Link` and `__sqp::Choice`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote_spanned};
use syn::{Expr, ExprMethodCall};

use super::Pass;
use super::lift::is_pointer;
use super::locals::Form;
use super::scope::Layout;
use super::shape::{Dependence, Shape};
use super::syntax::{self, append_method, arguments_of, bare_mut, is_constructor, span_of};
use crate::tokens::{bare, literal, mentions, site};

impl Pass<'_> {
    /// Converts the arguments of a call whose `result` has this shape.
    pub(super) fn pass_arguments(&mut self, call: &mut Expr, shapes: &[Shape], result: &Shape) {
        if is_constructor(call) {
            let fields = arguments_of(call).into_iter().flatten().zip(shapes);
            let settled = self.pass_fields(fields, result);
            settle_after(call, &settled);
        } else if result.is_unknown() {
            self.pass_mixed(call, shapes);
        } else {
            self.pass_data(call, shapes);
        }
    }

    /// A call with data alone. Its result is data too, even if the function is one on `Real`s.
    fn pass_data(&mut self, call: &mut Expr, shapes: &[Shape]) {
        let (span, site) = (span_of(call), site(syntax::first_span(call)));
        let mut name = None;
        for (argument, shape) in arguments_of(call).into_iter().flatten().zip(shapes) {
            if is_convertible(argument, shape) {
                let route = quote_spanned!(span=> __sqp::Call::new(#site));
                let name = name.get_or_insert_with(|| self.declare(span, &route));
                convert(argument, shape, name, None);
            }
        }
        if let Some(name) = name {
            // The function may never return. The tuple is there because an attribute may stand on
            // its field, but not on a bare expression.
            *call = Expr::Verbatim(quote_spanned! {span=>
                (#[allow(unreachable_code)] #name.returned(#call).fit().done(),).0
            });
        }
    }

    /// A call in which something may depend on a variable or a parameter.
    fn pass_mixed(&mut self, call: &mut Expr, shapes: &[Shape]) {
        let has_function = shapes.iter().any(is_function);
        // Where a closure alone brings in a `Real`, no argument tells the links so.
        let raises = has_function && !shapes.iter().any(|shape| self.is_tainted(shape));
        let mut arguments: Vec<_> = arguments_of(call)
            .into_iter()
            .flatten()
            .zip(shapes)
            .collect();
        // The compiler checks closures after all other arguments, and needs their types by then. So
        // the last of those settles the links, unless it is the one that decides them.
        let last = arguments.iter().rposition(|(_, shape)| !is_function(shape));
        let settler = last.filter(|&last| has_function && arguments[last].1.is_plain());
        // A list that waited longer could not tell a closure the type of its entries.
        let lists_can_wait = !has_function || settler.is_some() || self.is_standalone;
        let mut settled = Vec::new();
        for (argument, shape) in &mut arguments {
            if self.row_layout(argument) == Some(Layout::ArrayRows) {
                syntax::borrow(argument);
            }
            match lists_can_wait || **shape == Shape::Float {
                true => self.pass_later(argument, shape, raises, &mut settled),
                false => self.fit(argument, shape),
            }
        }
        match settler.map(|last| &mut *arguments[last].0) {
            Some(last) if !settled.is_empty() => then(last, &settled),
            _ => settle_after(call, &settled),
        }
    }

    /// Passes the fields of an outside struct whose value has the shape `whole`, and returns what
    /// must follow it. A `let` may keep what a field borrows alive, and would not see a borrow
    /// inside a conversion.
    pub(super) fn pass_fields<'e>(
        &mut self,
        fields: impl Iterator<Item = (&'e mut Expr, &'e Shape)>,
        whole: &Shape,
    ) -> Vec<TokenStream> {
        let fields: Vec<_> = fields.collect();
        let can_wait = whole.is_unknown()
            && !self.frame.in_const
            && !fields
                .iter()
                .any(|(value, shape)| borrows(value) || is_function(shape));
        let mut settled = Vec::new();
        for (value, shape) in fields {
            if borrows(value) || shape.dependence() == Dependence::Certain {
                continue;
            }
            match can_wait {
                true => self.pass_later(value, shape, false, &mut settled),
                false => self.fit(value, shape),
            }
        }
        settled
    }

    /// As [`Self::fit`], but data waits for the other arguments, which may decide its type. The
    /// code that then settles it goes to `settled`.
    fn pass_later(
        &mut self,
        argument: &mut Expr,
        shape: &Shape,
        raises: bool,
        settled: &mut Vec<TokenStream>,
    ) {
        let span = span_of(argument);
        let may_be_data = shape.dependence() == Dependence::Possible && !shape.any(&Shape::is_real);
        if let Expr::Tuple(tuple) = bare_mut(argument) {
            for (index, field) in tuple.elems.iter_mut().enumerate() {
                self.pass_later(field, &shape.field(index), raises, settled);
            }
        } else if let Some(link) = self.link_data(argument, shape) {
            if raises {
                then(argument, &[quote_spanned!(span=> #link.raise())]);
            }
            settled.insert(0, quote_spanned!(span=> #link.done()));
        } else if may_be_data && (is_convertible(argument, shape) || is_literal_of_data(argument)) {
            let choice = self.declare(span, &quote_spanned!(span=> __sqp::Choice::OPEN));
            convert(argument, shape, &converting_call(argument), Some(&choice));
            settled.push(quote_spanned!(span=> #choice.keep().done()));
        } else {
            self.fit(argument, shape);
        }
    }

    /// Converts a value to the type that its place expects, where that is needed and sound.
    pub(super) fn fit(&mut self, value: &mut Expr, shape: &Shape) {
        match (bare_mut(value), shape) {
            (Expr::Tuple(tuple), _) => {
                for (index, field) in tuple.elems.iter_mut().enumerate() {
                    self.fit(field, &shape.field(index));
                }
            }
            (Expr::Block(inner), _) => {
                if let Some(tail) = syntax::tail(&mut inner.block) {
                    self.fit(tail, shape);
                }
            }
            (Expr::Closure(closure), Shape::Function(signatures)) => {
                let result = self.widen_result(signatures, &Shape::Never);
                self.fit(&mut closure.body, &result);
            }
            (value, _) if is_convertible(value, shape) && !self.frame.in_const => {
                convert(value, shape, &converting_call(value), None);
            }
            _ => {}
        }
    }

    /// Passes an `f64`, or a short array of them, through a link.
    fn link_data(&mut self, argument: &mut Expr, shape: &Shape) -> Option<Ident> {
        if *shape == Shape::Float.many() {
            return self.link_entries(argument);
        }
        (*shape == Shape::Float && !borrows(argument)).then(|| self.link(argument))
    }

    /// Passes each entry through one link, if `argument` is an array that the model wrote out, or is
    /// collected into whatever its parameter asks for.
    fn link_entries(&mut self, argument: &mut Expr) -> Option<Ident> {
        match bare_mut(argument) {
            Expr::MethodCall(call) if collects_values(call) => {
                return Some(self.link_each(&mut call.receiver));
            }
            Expr::Reference(reference) => return self.link_entries(&mut reference.expr),
            array if self.form(array) == Form::ShortArray => {}
            _ => return None,
        }
        Some(self.link_each(argument))
    }

    fn link_each(&mut self, list: &mut Expr) -> Ident {
        let span = span_of(list);
        let mut entry = Expr::Verbatim(quote_spanned!(span=> entry));
        let link = self.link(&mut entry);
        append_method(list, "map", Some(quote_spanned!(span=> |entry| #entry)));
        link
    }

    fn link(&mut self, argument: &mut Expr) -> Ident {
        let span = span_of(argument);
        let link = self.declare(span, &quote_spanned!(span=> __sqp::Link::OPEN));
        let value = syntax::take(argument);
        *argument = Expr::Verbatim(quote_spanned!(span=> #link.pass(#value)));
        link
    }

    /// Names a new `Link` or `Call`. It is declared at the top of the body, since a block around
    /// the call would shorten the life of its temporaries.
    fn declare(&mut self, span: Span, value: &TokenStream) -> Ident {
        let name = format_ident!("link{}", self.frame.links.len(), span = span);
        let declaration = quote_spanned!(span=> let #name = #value;);
        self.frame.links.push(syntax::statement(declaration));
        name
    }
}

/// Makes the compiler check `settled` just after `value`.
pub(super) fn settle_after(value: &mut Expr, settled: &[TokenStream]) {
    if !settled.is_empty() {
        // The value may be a call that never returns.
        *value = Expr::Verbatim(quote_spanned! {span_of(value)=>
            __sqp::identity((#value, #(#[allow(unreachable_code)] #settled),*).0)
        });
    }
}

/// As [`settle_after`], for an argument, which must still learn the type of its parameter.
fn then(argument: &mut Expr, settled: &[TokenStream]) {
    let (span, value) = (span_of(argument), syntax::take(argument));
    *argument = Expr::Verbatim(quote_spanned!(span=> __sqp::then(#value, (#(#settled,)*))));
}

fn is_function(shape: &Shape) -> bool {
    shape.any(&|leaf| matches!(leaf, Shape::Function(_)))
}

/// Whether this is a bare `collect()` of entries that borrow nothing, as a link requires.
fn collects_values(call: &ExprMethodCall) -> bool {
    let yields_values = matches!(bare(&call.receiver), Expr::MethodCall(source)
        if ["map", "copied", "cloned"].iter().any(|name| source.method == name));
    call.method == "collect" && call.turbofish.is_none() && yields_values
}

fn converting_call(value: &Expr) -> TokenStream {
    let site = site(syntax::first_span(value));
    quote_spanned!(span_of(value)=> __sqp::Call::<__sqp::Converted>::new(#site))
}

/// Whether this is a struct that is written out, and whose place can guide no coercion in it.
fn is_literal_of_data(value: &Expr) -> bool {
    let is_number =
        |field: &Expr| literal(field).is_some() || matches!(bare(field), Expr::Verbatim(_));
    match bare(value) {
        Expr::Reference(inner) => inner.mutability.is_none() && is_literal_of_data(&inner.expr),
        Expr::Struct(record) => !borrows(value) && !mentions(record, &["Box", "Rc", "Arc"]),
        whole @ Expr::Call(call) => is_constructor(whole) && call.args.iter().all(is_number),
        _ => false,
    }
}

fn convert(argument: &mut Expr, shape: &Shape, call: &impl ToTokens, choice: Option<&Ident>) {
    let (span, value) = (span_of(argument), syntax::take(argument));
    let pass = match shape.dependence() {
        Dependence::Certain => quote_spanned!(span=> pass_variable),
        Dependence::Possible => quote_spanned!(span=> pass),
    };
    let defer = choice.map(|choice| quote_spanned!(span=> .defer(#choice).done()));
    let choice = |given: &dyn ToTokens| {
        quote_spanned! {span=>
            if false { argument.parameter() } else { argument #defer.fit().#pass(#given) }
        }
    };
    // The slot is a temporary of the `match`'s scrutinee, and so lives as long as the argument's
    // own would.
    *argument = Expr::Verbatim(if let Expr::Path(name) = &value {
        let choice = choice(name);
        quote_spanned!(span=> match #call.argument(&#name, &#call.slot()) { argument => #choice })
    } else {
        let choice = choice(&quote_spanned!(span=> given));
        quote_spanned! {span=>
            match (#value, &#call.slot()) {
                (given, slot) => { let argument = #call.argument(&given, slot); #choice }
            }
        }
    });
}

fn borrows(value: &Expr) -> bool {
    match bare(value) {
        Expr::Tuple(tuple) => tuple.elems.iter().any(borrows),
        Expr::Array(array) => array.elems.iter().any(borrows),
        Expr::Struct(record) => record.fields.iter().any(|field| borrows(&field.expr)),
        Expr::Cast(cast) => borrows(&cast.expr),
        whole @ Expr::Call(call) => is_constructor(whole) && call.args.iter().any(borrows),
        other => matches!(other, Expr::Reference(_)),
    }
}

/// Whether this may hold numbers, and has its type without coercions that its place would guide.
fn is_convertible(value: &Expr, shape: &Shape) -> bool {
    let is_number = |leaf: &Shape| leaf.is_real() || *leaf == Shape::Float;
    let may_be_number = |leaf: &Shape| is_number(leaf) || leaf.is_unknown() || *leaf == Shape::Data;
    let has_own_type = match bare(value) {
        Expr::Reference(inner) => inner.mutability.is_none() && is_convertible(&inner.expr, shape),
        Expr::Path(_) | Expr::Field(_) | Expr::Index(_) | Expr::MethodCall(_) => true,
        Expr::Lit(_) | Expr::Unary(_) | Expr::Binary(_) | Expr::Cast(_) => true,
        // A call that has been rewritten already.
        Expr::Verbatim(_) => true,
        whole @ Expr::Call(call) => !is_constructor(whole) && !is_pointer(&call.func),
        Expr::Array(array) => {
            !shape.any(&|leaf| !is_number(leaf)) && !array.elems.iter().any(borrows)
        }
        Expr::Repeat(_) | Expr::Macro(_) => *shape == Shape::Float.many(),
        _ => is_number(shape),
    };
    has_own_type && !shape.any(&|leaf| !may_be_number(leaf))
}
