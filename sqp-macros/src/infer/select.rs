//! An `if` between two formulas becomes a select node, which holds on both sides of the test and
//! so needs no new recording. Both arms then run, so they must be free of effects and panics.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::{BinOp, Block, Expr, ExprIf, Pat, Path, Stmt, UnOp, parse_quote_spanned, token};

use super::Pass;
use super::numeric;
use super::operators::{arithmetic, is_comparison};
use super::scope::Binding;
use super::syntax::{self, bare_mut, path_of, segment, span_of, take};
use crate::tokens::{bare, for_each_word, generated, literal, same_tokens};

/// Judges whether code may run although its branch is not taken.
#[derive(Default)]
struct Purity {
    /// The entries, such as `x[i]`, that the condition reads in any case.
    entries: Vec<Expr>,
    /// The names that the arm itself binds.
    steps: Vec<Ident>,
    /// Whether the code at hand runs in any case.
    is_unconditional: bool,
}

/// The number of comparisons in the condition, if the whole `if` is harmless arithmetic.
pub(super) fn is_selectable(branch: &ExprIf) -> Option<usize> {
    let mut purity = Purity {
        is_unconditional: true,
        ..Purity::default()
    };
    purity.branch(branch)
}

impl Purity {
    fn branch(&mut self, branch: &ExprIf) -> Option<usize> {
        let comparisons = self.condition(&branch.cond)?;
        let (_, otherwise) = branch.else_branch.as_ref()?;
        (self.block(&branch.then_branch) && self.formula(otherwise)).then_some(comparisons)
    }

    fn condition(&mut self, condition: &Expr) -> Option<usize> {
        match bare(condition) {
            Expr::Unary(not) if matches!(not.op, UnOp::Not(_)) => self.condition(&not.expr),
            Expr::Binary(both) if matches!(both.op, BinOp::And(_) | BinOp::Or(_)) => {
                Some(self.condition(&both.left)? + self.condition(&both.right)?)
            }
            Expr::Binary(comparison) if is_comparison(comparison.op) => {
                let is_pure = self.formula(&comparison.left) && self.formula(&comparison.right);
                self.is_unconditional = false;
                is_pure.then_some(1)
            }
            _ => None,
        }
    }

    fn block(&mut self, block: &Block) -> bool {
        let Some((Stmt::Expr(value, None), steps)) = block.stmts.split_last() else {
            return false;
        };
        let outer = self.steps.len();
        let is_pure = steps.iter().all(|step| self.step(step)) && self.formula(value);
        self.steps.truncate(outer);
        is_pure
    }

    fn step(&mut self, step: &Stmt) -> bool {
        let Stmt::Local(local) = step else {
            return false;
        };
        let (Pat::Ident(name), Some(init)) = (&local.pat, &local.init) else {
            return false;
        };
        let is_pure = self.formula(&init.expr);
        self.steps.push(name.ident.clone());
        is_pure
    }

    /// Whether an integer is at hand without arithmetic in the arm, which could overflow.
    fn is_given(&self, integer: &Expr) -> bool {
        let mut is_given = true;
        for_each_word(integer.to_token_stream(), &mut |word| {
            is_given &= !self.steps.contains(word)
        });
        is_given
    }

    fn is_atom(&self, integer: &Expr) -> bool {
        literal(integer).is_some() || path_of(integer).is_some() && self.is_given(integer)
    }

    fn formula(&mut self, expression: &Expr) -> bool {
        match bare(expression) {
            Expr::Lit(_) | Expr::Path(_) => true,
            Expr::Field(field) => self.formula(&field.base),
            Expr::Unary(unary) => self.formula(&unary.expr),
            Expr::Cast(cast) => self.is_atom(&cast.expr),
            Expr::Binary(binary) => {
                arithmetic(binary.op).is_some_and(|(_, assigns)| !assigns)
                    && self.formula(&binary.left)
                    && self.formula(&binary.right)
            }
            Expr::MethodCall(call) if call.method == "powi" => {
                self.formula(&call.receiver)
                    && call.args.iter().all(|exponent| self.is_atom(exponent))
            }
            Expr::MethodCall(call) => {
                is_total(&call.method.to_string())
                    && self.formula(&call.receiver)
                    && call.args.iter().all(|argument| self.formula(argument))
            }
            Expr::Call(call) => {
                let is_total = |path: &Path| match segment(path, 1).as_str() {
                    "f64" => is_total(&segment(path, 0)),
                    owner => owner == "__sqp",
                };
                path_of(&call.func).is_some_and(is_total)
                    && call.args.iter().all(|argument| self.formula(argument))
            }
            entry @ Expr::Index(parts) if self.is_unconditional => {
                self.entries.push(entry.clone());
                self.formula(&parts.expr) && self.formula(&parts.index)
            }
            entry @ Expr::Index(_) => {
                self.is_given(entry) && self.entries.iter().any(|read| same_tokens(read, entry))
            }
            Expr::Block(inner) => !self.is_unconditional && self.block(&inner.block),
            Expr::If(branch) => !self.is_unconditional && self.branch(branch).is_some(),
            _ => false,
        }
    }
}

fn is_total(method: &str) -> bool {
    numeric::arity(method).is_some() && !matches!(method, "clamp" | "powi" | "sin_cos")
}

/// Replaces a selectable `if`, whose arms are `Real`s by now.
pub(super) fn convert(expression: &mut Expr) {
    let Expr::If(mut branch) = take(expression) else {
        return;
    };
    let Some((_, otherwise)) = branch.else_branch else {
        return;
    };
    let span = generated(branch.if_token.span);
    let arms = [syntax::block_expression(branch.then_branch), *otherwise];
    let [then, otherwise] = arms.map(|mut arm| {
        // As an argument, the user's own braces would be linted as needless.
        if let Expr::Block(inner) = &mut arm {
            inner.block.brace_token = token::Brace(span);
        }
        arm
    });
    *expression = syntax::call(
        span,
        "select",
        TokenStream::new(),
        [test(&mut branch.cond), then, otherwise],
    );
}

/// A condition as a `Real` that is 1 or 0.
fn test(condition: &mut Expr) -> Expr {
    let span = span_of(condition);
    let call = |name, operands: [Expr; 2]| syntax::call(span, name, TokenStream::new(), operands);
    let not = |operand| syntax::call(span, "not", TokenStream::new(), [operand]);
    match bare_mut(condition) {
        Expr::Unary(inner) => not(test(&mut inner.expr)),
        Expr::Binary(binary) => match binary.op {
            BinOp::And(_) => call("and", [test(&mut binary.left), test(&mut binary.right)]),
            BinOp::Or(_) => call("or", [test(&mut binary.left), test(&mut binary.right)]),
            operator => {
                let [left, right] = [take(&mut binary.left), take(&mut binary.right)];
                match operator {
                    BinOp::Lt(_) => call("is_less", [left, right]),
                    BinOp::Gt(_) => call("is_less", [right, left]),
                    BinOp::Le(_) => call("is_at_most", [left, right]),
                    BinOp::Ge(_) => call("is_at_most", [right, left]),
                    BinOp::Eq(_) => call("is_equal", [left, right]),
                    _ => not(call("is_equal", [left, right])),
                }
            }
        },
        other => take(other),
    }
}

/// Turns a final `if c { return a; } b` into `if c { a } else { b }`, where that is selectable.
pub(super) fn fold_early_returns(body: &mut Block) {
    while let [.., Stmt::Expr(Expr::If(branch), _), Stmt::Expr(rest, None)] = &body.stmts[..]
        && let [Stmt::Expr(Expr::Return(early), _)] = &branch.then_branch.stmts[..]
        && let (Some(value), None) = (&early.expr, &branch.else_branch)
    {
        let condition = &branch.cond;
        let folded: ExprIf =
            parse_quote_spanned!(span_of(branch)=> if #condition { #value } else { #rest });
        if is_selectable(&folded).is_none() {
            return;
        }
        body.stmts.truncate(body.stmts.len() - 2);
        body.stmts.push(Stmt::Expr(Expr::If(folded), None));
    }
}

/// The one statement of a block, as a place, an operator (none for `=`) and a value.
fn sole_assignment(block: &Block) -> Option<(&Expr, Option<BinOp>, &Expr)> {
    match &block.stmts[..] {
        [Stmt::Expr(Expr::Assign(plain), _)] => Some((&plain.left, None, &plain.right)),
        [Stmt::Expr(Expr::Binary(compound), _)] if arithmetic(compound.op)?.1 => {
            Some((&compound.left, Some(compound.op), &compound.right))
        }
        _ => None,
    }
}

/// The value that a chain of `if`s assigns, if every arm assigns to `place` with `operator`.
fn assigned_value(branch: &ExprIf, place: &Expr, operator: Option<BinOp>) -> Option<ExprIf> {
    let span = span_of(&branch.if_token);
    let value_of = |block: &Block| {
        let (other_place, other_operator, value) = sole_assignment(block)?;
        (same_tokens(place, other_place) && same_tokens(&operator, &other_operator)).then(|| {
            match operator {
                // `+=` takes references and values alike, but the arms of an `if` must agree.
                Some(_) => {
                    let value = bare(value);
                    parse_quote_spanned!(span=> __sqp::real(#value))
                }
                None => value.clone(),
            }
        })
    };
    let otherwise = match (branch.else_branch.as_ref().map(|(_, arm)| &**arm), operator) {
        (Some(Expr::Block(arm)), _) => value_of(&arm.block)?,
        (Some(Expr::If(next)), _) => Expr::If(assigned_value(next, place, operator)?),
        (None, None) => place.clone(),
        (None, Some(BinOp::AddAssign(_) | BinOp::SubAssign(_))) => parse_quote_spanned!(span=> 0.0),
        (None, Some(BinOp::MulAssign(_) | BinOp::DivAssign(_))) => parse_quote_spanned!(span=> 1.0),
        _ => return None,
    };
    let (condition, then) = (&branch.cond, value_of(&branch.then_branch)?);
    Some(parse_quote_spanned!(span=> if #condition { #then } else { #otherwise }))
}

impl Pass<'_> {
    /// Turns `if c { s += a; } else { s += b; }` into `s += if c { a } else { b }`, where `s` is
    /// a `Real` and the new `if` is selectable. Says whether it did.
    pub(super) fn fold_assignments(&self, expression: &mut Expr) -> bool {
        let Expr::If(branch) = &*expression else {
            return false;
        };
        if let Some((place, operator, _)) = sole_assignment(&branch.then_branch)
            && let Some(Binding::Local(site)) =
                path_of(place).and_then(|path| self.scope.find_path(path))
            && self.store.read(site).is_real()
            && self.mentions_tainted(branch.cond.to_token_stream())
            && let Some(value) = assigned_value(branch, place, operator)
            && is_selectable(&value).is_some()
        {
            let span = span_of(&branch.if_token);
            let operator = operator.map_or(quote::quote_spanned!(span=> =), |operator| {
                operator.to_token_stream()
            });
            *expression = parse_quote_spanned!(span=> { #place #operator #value; });
            return true;
        }
        false
    }
}
