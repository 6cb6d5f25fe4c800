//! Calls by name, and functions as values.

use quote::format_ident;
use syn::{Expr, ExprCall, ExprPath, Path, parse_quote_spanned};

use super::lift::needs_lift;
use super::routines::rename;
use super::scope::{Binding, Layout};
use super::shape::Shape;
use super::store::{Key, Site};
use super::syntax::{self, bare_mut, path_of, segment, span_of};
use super::types::{is_named, is_shared_reference};
use super::{Pass, numeric};

/// An argument that has been analysed, with its shape.
pub(super) type Argument<'e> = (&'e mut Expr, Shape);

impl Pass<'_> {
    pub(super) fn arguments<'e>(
        &mut self,
        arguments: impl IntoIterator<Item = &'e mut Expr>,
    ) -> Vec<Argument<'e>> {
        let analyse = |argument: &'e mut Expr| {
            let shape = self.expression(argument);
            (argument, shape)
        };
        arguments.into_iter().map(analyse).collect()
    }

    /// Calls a function of the model's own, and lifts the arguments to its parameters.
    pub(super) fn apply<'e>(
        &mut self,
        signatures: &[Site],
        arguments: impl IntoIterator<Item = Argument<'e>>,
    ) -> Shape {
        for (index, (argument, shape)) in arguments.into_iter().enumerate() {
            let parameter = self.widen_parameter(signatures, index, &shape);
            self.lift(argument, &shape, &parameter);
        }
        self.widen_result(signatures, &Shape::Never)
    }

    /// Analyses an expression that may be a function, which will be called with `arguments`
    /// if they are given.
    pub(super) fn callable(&mut self, expression: &mut Expr, arguments: &[Shape]) -> Shape {
        let shape = match bare_mut(expression) {
            Expr::Closure(closure) => {
                let instance = self.site();
                self.widen_parameters(&[instance], arguments);
                self.closure(closure, instance, false);
                Shape::Function(vec![instance])
            }
            Expr::Reference(reference) if !arguments.is_empty() => {
                self.callable(&mut reference.expr, arguments)
            }
            Expr::Path(path) => match self.scope.find_path(&path.path) {
                Some(Binding::Routine(routine)) => {
                    let wanted = self.site();
                    let (copy, name) = self.copy(routine, wanted, arguments);
                    rename(&mut path.path.segments[0].ident, &name);
                    Shape::Function(vec![copy])
                }
                Some(Binding::Local(_) | Binding::Block(..)) => self.referent(expression).shape,
                _ => self.outside_path(expression, arguments),
            },
            _ => self.expression(expression),
        };
        if let Shape::Function(signatures) = &shape {
            self.widen_parameters(signatures, arguments);
        }
        shape
    }

    /// Analyses a function that is called with `arguments`, and returns its result.
    pub(super) fn result_of(&mut self, function: &mut Expr, arguments: &[Shape]) -> Shape {
        match self.callable(function, arguments) {
            Shape::Function(signatures) => self.widen_result(&signatures, &Shape::Never),
            other => self.made_from(arguments.iter().chain([&other])),
        }
    }

    /// A path that is no local: a constant, a constructor, or a function by name.
    fn outside_path(&mut self, expression: &mut Expr, arguments: &[Shape]) -> Shape {
        unqualify(expression);
        let Some(path) = path_of(expression).cloned() else {
            return Shape::Data;
        };
        if let Some(signature) = self.find_associated(&path) {
            return Shape::Function(vec![signature]);
        }
        let (owner, name) = (segment(&path, 1), segment(&path, 0));
        let is_number = owner == "f64" || owner == "Real";
        match numeric::arity(&name).filter(|_| is_number) {
            Some(arity) => self.through_closure(expression, arity + 1, arguments),
            None if !arguments.is_empty() => {
                self.through_closure(expression, arguments.len(), arguments)
            }
            None if name == "None" => Shape::Never.many(),
            None if owner == "consts" || owner == "f64" && is_float_constant(&name) => Shape::Float,
            None => self.constructor(&path).map_or(Shape::Data, |constructor| {
                self.constant_of(&path, constructor.record)
            }),
        }
    }

    /// `Record::NAME` is a constant of any type, and `Record::Name` a variant.
    fn constant_of(&mut self, path: &Path, record: Site) -> Shape {
        let constant = self.store.site(record, Key::Member(segment(path, 0)));
        match self.store.read(constant) {
            Shape::Never => Shape::Record(record),
            shape => shape,
        }
    }

    /// Treats the function `path` as `|a, b| path(a, b)`, which can be rewritten for `Real`s.
    fn through_closure(&mut self, path: &mut Expr, arity: usize, arguments: &[Shape]) -> Shape {
        let span = span_of(path);
        let names: Vec<_> = (0..arity)
            .map(|index| format_ident!("argument{index}", span = span))
            .collect();
        let mut closure: Expr = parse_quote_spanned!(span=> |#(#names),*| #path(#(#names),*));
        let shape = self.callable(&mut closure, arguments);
        if let Shape::Function(signatures) = &shape {
            let mut parts: Vec<Shape> = (0..arity)
                .map(|index| self.widen_parameter(signatures, index, &Shape::Never))
                .collect();
            parts.push(self.widen_result(signatures, &Shape::Never));
            if self.is_tainted(&Shape::Tuple(parts)) {
                *path = closure;
            }
        }
        shape
    }

    pub(super) fn call(&mut self, expression: &mut Expr) -> Shape {
        let Expr::Call(call) = expression else {
            return Shape::Data;
        };
        unqualify(&mut call.func);
        let path = path_of(&call.func).cloned();
        match path.as_ref().map(|path| (path, self.scope.find_path(path))) {
            Some((_, Some(Binding::Routine(routine)))) => return self.call_routine(routine, call),
            None | Some((_, Some(Binding::Local(_)))) => {
                let function = self.referent(&mut call.func).shape;
                let arguments = self.arguments(&mut call.args);
                if let Shape::Function(signatures) = function {
                    return self.apply(&signatures, arguments);
                }
                let shapes = arguments.into_iter().map(|(_, shape)| shape).collect();
                return self.foreign_call(expression, &function, shapes);
            }
            Some((path, _)) => {
                if let Some(shape) = self
                    .call_record(path, call)
                    .or_else(|| self.call_standard(path, call))
                {
                    return shape;
                }
            }
        }
        let shapes: Vec<Shape> = call
            .args
            .iter_mut()
            .map(|argument| self.expression(argument))
            .collect();
        if let Expr::Path(ExprPath {
            qself: Some(owner), ..
        }) = &mut *call.func
        {
            // `<[f64; 3]>::try_from(x)`
            self.retype(&mut owner.ty, &self.made_from(&shapes));
        }
        self.foreign_call(expression, &Shape::Data, shapes)
    }

    fn call_routine(&mut self, routine: Site, call: &mut ExprCall) -> Shape {
        let code = &self.definitions[&routine].code;
        let annotations = code.annotations();
        let arities: Vec<_> = annotations
            .iter()
            .map(|ty| code.arity_of(ty.as_ref()?))
            .collect();
        let mut shapes = Vec::new();
        for (index, argument) in call.args.iter_mut().enumerate() {
            let is_borrowed = annotations
                .get(index)
                .and_then(Option::as_ref)
                .is_some_and(is_shared_reference);
            if is_borrowed && self.row_layout(argument) == Some(Layout::ArrayRows) {
                syntax::borrow(argument);
            }
            shapes.push(match arities.get(index).copied().flatten() {
                Some(arity) => self.callable(argument, &vec![Shape::Never; arity]),
                None if is_borrowed => {
                    let shape = self.expression(argument);
                    self.store.resolve(&shape)
                }
                None => self.expression(argument),
            });
        }
        let is_data = |shape: &Shape| shape.is_plain() && !shape.any(&|leaf| *leaf == Shape::Never);
        let kinds: Vec<Shape> = shapes
            .iter()
            .map(|shape| {
                if is_data(shape) {
                    Shape::Data
                } else {
                    shape.clone()
                }
            })
            .collect();
        let wanted = self.store.site(routine, Key::Arguments(kinds.clone()));
        let (copy, name) = self.copy(routine, wanted, &kinds);
        if let Expr::Path(function) = bare_mut(&mut call.func) {
            rename(&mut function.path.segments[0].ident, &name);
        }
        for (index, (argument, shape)) in call.args.iter_mut().zip(&shapes).enumerate() {
            let parameter = self.widen_parameter(&[copy], index, &Shape::Never);
            let is_borrowed = annotations
                .get(index)
                .and_then(Option::as_ref)
                .is_some_and(is_shared_reference);
            if is_borrowed && needs_lift(shape, &parameter) {
                syntax::reborrow(argument);
            }
            self.lift(argument, shape, &parameter);
        }
        self.widen_result(&[copy], &Shape::Never)
    }

    /// A constructor or an associated function of one of the model's own types.
    fn call_record(&mut self, path: &Path, call: &mut ExprCall) -> Option<Shape> {
        if let Some(signature) = self.find_associated(path) {
            let arguments = self.arguments(&mut call.args);
            return Some(self.apply(&[signature], arguments));
        }
        if let Some(constructor) = self.constructor(path) {
            for (index, argument) in call.args.iter_mut().enumerate() {
                self.initialise(&constructor, &index.into(), argument);
            }
            return Some(Shape::Record(constructor.record));
        }
        let record = self.record_before(path)?;
        self.arguments(&mut call.args);
        Some(record)
    }
}

fn is_float_constant(name: &str) -> bool {
    matches!(
        name,
        "INFINITY" | "NEG_INFINITY" | "NAN" | "MAX" | "MIN" | "MIN_POSITIVE" | "EPSILON"
    )
}

/// Turns `<f64>::sin` into `f64::sin`.
fn unqualify(function: &mut Expr) {
    if let Expr::Path(ExprPath {
        qself: Some(owner),
        path,
        ..
    }) = &*function
        && owner.position == 0
        && is_named(&owner.ty, "f64")
    {
        let owner = &owner.ty;
        *function = syn::parse_quote!(#owner #path);
    }
}
