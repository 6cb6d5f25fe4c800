//! Calls by name, and functions as values.

use syn::{Expr, ExprCall, ExprPath, Path};

use super::lift::needs_lift;
use super::routines::{Parameter, rename};
use super::scope::{Binding, Layout};
use super::shape::Shape;
use super::site::Site;
use super::store::Key;
use super::syntax::{self, bare_mut, path_of, segment};
use super::types::is_named;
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
        let mut closure = syntax::calling_closure(path, arity);
        let shape = self.callable(&mut closure, arguments);
        if let Shape::Function(signatures) = &shape {
            let mut parts: Vec<Shape> = (0..arity)
                .map(|index| self.widen_parameter(signatures, index, &Shape::Never))
                .collect();
            parts.push(self.widen_result(signatures, &Shape::Never));
            if self.is_tainted(&Shape::Tuple(parts)) || may_take_real(path, arguments) {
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
                    .or_else(|| self.call_external(path, call))
                {
                    return shape;
                }
            }
        }
        let shapes = self.foreign_arguments(expression);
        if let Expr::Call(call) = expression
            && let Expr::Path(function) = &mut *call.func
            && let Some(owner) = &mut function.qself
        {
            // `<[f64; 3]>::try_from(x)`
            self.retype(&mut owner.ty, &self.made_from(&shapes));
        }
        self.foreign_call(expression, &Shape::Data, shapes)
    }

    fn call_routine(&mut self, routine: Site, call: &mut ExprCall) -> Shape {
        let parameters = self.definitions[&routine].code.parameters();
        let parameter = |index: usize| parameters.get(index).copied().unwrap_or_default();
        let arguments = call.args.iter_mut().enumerate();
        let shapes: Vec<Shape> = arguments
            .map(|(index, argument)| self.routine_argument(argument, parameter(index)))
            .collect();
        let kinds: Vec<Shape> = shapes.iter().map(kind_of).collect();
        let wanted = self.store.site(routine, Key::Arguments(kinds.clone()));
        let (copy, name) = self.copy(routine, wanted, &kinds);
        if let Expr::Path(function) = bare_mut(&mut call.func) {
            rename(&mut function.path.segments[0].ident, &name);
        }
        for (index, (argument, shape)) in call.args.iter_mut().zip(&shapes).enumerate() {
            let taken = self.widen_parameter(&[copy], index, &Shape::Never);
            if parameter(index) == Parameter::Borrowed && needs_lift(shape, &taken) {
                syntax::reborrow(argument);
            }
            self.lift(argument, shape, &taken);
        }
        self.widen_result(&[copy], &Shape::Never)
    }

    fn routine_argument(&mut self, argument: &mut Expr, parameter: Parameter) -> Shape {
        match parameter {
            Parameter::Function { arity } => self.callable(argument, &vec![Shape::Never; arity]),
            Parameter::Borrowed => {
                if self.row_layout(argument) == Some(Layout::ArrayRows) {
                    syntax::borrow(argument);
                }
                let shape = self.expression(argument);
                self.store.resolve(&shape)
            }
            Parameter::Other => self.expression(argument),
        }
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

/// What picks the copy of a routine. All data is of one kind.
fn kind_of(argument: &Shape) -> Shape {
    if argument.is_plain() && !argument.any(&|leaf| *leaf == Shape::Never) {
        Shape::Data
    } else {
        argument.clone()
    }
}

/// Whether this may be a function on `Real`s that is given data, which only a call can convert.
fn may_take_real(function: &Expr, arguments: &[Shape]) -> bool {
    let is_free = path_of(function).is_some_and(|path| segment(path, 1) != "f64");
    is_free && matches!(arguments, [Shape::Data | Shape::Float])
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
