//! Branches, loops and jumps.

use std::mem;

use quote::quote_spanned;
use syn::{Block, Expr, ExprForLoop, ExprIf, ExprMatch, Label, Lifetime, Pat, parse_quote_spanned};

use super::Pass;
use super::select::{self, is_selectable};
use super::shape::Shape;
use super::site::{Site, Step};
use super::store::Key;
use super::syntax::{self, span_of};
use crate::tokens::{bare, generated, mentions, site};

/// What a `break` can leave.
pub(super) struct Loop {
    label: Option<Lifetime>,
    /// Holds the shape of the values that it is left with.
    value: Site,
}

impl Pass<'_> {
    pub(super) fn control(&mut self, expression: &mut Expr) -> Shape {
        match expression {
            Expr::If(_) => self.conditional(expression),
            Expr::Match(choice) => self.choice(choice),
            Expr::Let(test) => {
                let shape = self.expression(&mut test.expr);
                self.bind(&mut test.pat, &shape);
                Shape::Discrete
            }
            Expr::Block(inner) if inner.label.is_some() => {
                let (value, shape) = self.breakable(inner.label.as_ref(), &mut inner.block);
                let all = self.store.widen(value, &shape);
                self.lift_block(&mut inner.block, &shape, &all);
                all
            }
            Expr::Block(inner) => self.block(&mut inner.block),
            Expr::Unsafe(inner) => self.block(&mut inner.block),
            Expr::ForLoop(repeat) => self.scoped(|pass| pass.for_loop(repeat)),
            Expr::While(repeat) => self.scoped(|pass| {
                pass.expression(&mut repeat.cond);
                pass.breakable(repeat.label.as_ref(), &mut repeat.body);
                pass.count_iterations(&mut repeat.body, repeat.while_token.span);
                Shape::Discrete
            }),
            Expr::Loop(repeat) => {
                let (value, _) = self.breakable(repeat.label.as_ref(), &mut repeat.body);
                self.count_iterations(&mut repeat.body, repeat.loop_token.span);
                self.store.read(value)
            }
            Expr::Break(jump) => {
                let is_target = |target: &&Loop| jump.label.is_none() || target.label == jump.label;
                let target = self
                    .frame
                    .loops
                    .iter()
                    .rev()
                    .find(is_target)
                    .map(|target| target.value);
                self.jump(jump.expr.as_deref_mut(), target)
            }
            Expr::Return(jump) => {
                let result = self.store.site(self.frame.signature, Key::Result);
                self.jump(jump.expr.as_deref_mut(), Some(result))
            }
            Expr::Continue(_) => Shape::Never,
            _ => Shape::Data,
        }
    }

    fn jump(&mut self, value: Option<&mut Expr>, target: Option<Site>) -> Shape {
        if let Some(value) = value {
            let shape = self.expression(value);
            if let Some(target) = target {
                let all = self.store.widen(target, &shape);
                self.lift(value, &shape, &all);
            }
        }
        Shape::Never
    }

    /// Analyses a block that follows a pattern, and so starts with the pattern's rebindings.
    fn bound_block(&mut self, block: &mut Block) -> Shape {
        let rebindings = mem::take(&mut self.frame.rebindings);
        let shape = self.block(block);
        syntax::start_with(block, rebindings);
        shape
    }

    fn breakable(&mut self, label: Option<&Label>, body: &mut Block) -> (Site, Shape) {
        let (label, value) = (label.map(|label| label.name.clone()), self.site());
        self.frame.loops.push(Loop { label, value });
        let shape = self.bound_block(body);
        self.frame.loops.pop();
        (value, shape)
    }

    fn for_loop(&mut self, repeat: &mut ExprForLoop) -> Shape {
        let items = self.expression(&mut repeat.expr);
        self.bind(&mut repeat.pat, &self.part(&items, Step::Element));
        self.breakable(repeat.label.as_ref(), &mut repeat.body);
        if may_be_endless(&repeat.expr) {
            self.count_iterations(&mut repeat.body, repeat.for_token.span);
        }
        Shape::Discrete
    }

    fn count_iterations(&self, body: &mut Block, keyword: proc_macro2::Span) {
        if !self.frame.in_const {
            let site = site(keyword);
            let count = quote_spanned!(generated(keyword)=> __sqp::count_iteration(#site););
            syntax::start_with(body, [syntax::statement(count)]);
        }
    }

    fn conditional(&mut self, expression: &mut Expr) -> Shape {
        if self.fold_assignments(expression) {
            return self.expression(expression);
        }
        let Expr::If(branch) = expression else {
            return Shape::Data;
        };
        let comparisons = is_selectable(branch);
        let before = self.real_comparisons;
        let (shape, real_comparisons) = self.arms(branch);
        if shape.is_real() && comparisons == Some(real_comparisons - before) {
            select::convert(expression);
        }
        shape
    }

    /// The shape of an `if`, and the count of comparisons just after its condition.
    fn arms(&mut self, branch: &mut ExprIf) -> (Shape, usize) {
        let (comparisons, then) = self.scoped(|pass| {
            pass.expression(&mut branch.cond);
            (
                pass.real_comparisons,
                pass.bound_block(&mut branch.then_branch),
            )
        });
        let Some((_, otherwise)) = &mut branch.else_branch else {
            return (Shape::Discrete, comparisons);
        };
        let other = self.expression(otherwise);
        let mut first = syntax::block_expression(syntax::take_block(&mut branch.then_branch));
        let all = self.merge([(&mut first, then), (&mut **otherwise, other)]);
        if let Expr::Block(first) = first {
            branch.then_branch = first.block;
        }
        // An `else if` may have become a call, which needs braces.
        if !matches!(**otherwise, Expr::If(_) | Expr::Block(_)) {
            **otherwise = syntax::in_braces(syntax::take(otherwise));
        }
        (all, comparisons)
    }

    fn choice(&mut self, choice: &mut ExprMatch) -> Shape {
        let subject = self.expression(&mut choice.expr);
        let mut bodies = Vec::new();
        for arm in &mut choice.arms {
            let shape = self.scoped(|pass| {
                pass.bind(&mut arm.pat, &subject);
                let rebindings = mem::take(&mut pass.frame.rebindings);
                let shape = pass.expression(&mut arm.body);
                syntax::prepend(&mut arm.body, rebindings);
                shape
            });
            if subject.is_real() {
                test_numbers(&mut arm.pat);
            }
            bodies.push((&mut *arm.body, shape));
        }
        self.merge(bodies)
    }
}

/// Turns a pattern of numbers, which cannot match a `Real`, into comparisons.
fn test_numbers(pattern: &mut Pat) {
    let span = span_of(pattern);
    let (numbers, guard) = match &*pattern {
        Pat::Guard(guarded) => (&*guarded.pat, Some(&guarded.guard)),
        plain => (plain, None),
    };
    let (name, numbers) = match numbers {
        Pat::Ident(syn::PatIdent {
            ident,
            subpat: Some((_, inner)),
            ..
        }) => (ident.clone(), &**inner),
        _ => (proc_macro2::Ident::new("value", span), numbers),
    };
    if let Some(test) = number_test(numbers, &quote_spanned!(span=> __sqp::real(#name))) {
        let guard = guard.map(|guard| quote_spanned!(span=> && (#guard)));
        *pattern = Pat::Verbatim(quote_spanned!(span=> #name if (#test) #guard));
    }
}

fn number_test(pattern: &Pat, value: &proc_macro2::TokenStream) -> Option<Expr> {
    let span = span_of(pattern);
    Some(match pattern {
        Pat::Lit(_) | Pat::Path(_) => parse_quote_spanned!(span=> #value == #pattern),
        Pat::Range(range) => parse_quote_spanned!(span=> (#range).contains(&#value)),
        Pat::Paren(inner) => number_test(&inner.pat, value)?,
        Pat::Or(choice) => {
            let tests = choice.cases.iter().map(|case| number_test(case, value));
            let tests = tests.collect::<Option<Vec<_>>>()?;
            parse_quote_spanned!(span=> #(#tests)||*)
        }
        _ => return None,
    })
}

/// Whether a `for` over this has no evident end.
fn may_be_endless(items: &Expr) -> bool {
    const ENDLESS: [&str; 6] = [
        "cycle",
        "repeat",
        "repeat_with",
        "successors",
        "from_fn",
        "MAX",
    ];
    let mut source = bare(items);
    while let Expr::MethodCall(call) = source {
        source = bare(&call.receiver);
    }
    matches!(source, Expr::Range(range) if range.end.is_none()) || mentions(items, &ENDLESS)
}
