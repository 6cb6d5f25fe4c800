//! Parameters whose effect the graph does not show: in a bound, in outside code on `f64`, or at the
//! threshold of a branch. Their partial derivatives come from running the code at nearby values.

use std::sync::Arc;

use sqp_core::SparseMatrix;
use sqp_core::analysis::Perturbation;

use super::Sensitivities;
use crate::Error;
use crate::derivatives::Evaluator;
use crate::graph::{Binary, Graph, Node, Unary};
use crate::model::dropped::Miss;
use crate::model::structure;

/// The relative step. The differences are of fourth order, so rounding sets their error: 10⁻¹⁰.
const STEP: f64 = 1e-5;
/// A step to check that one by, in no simple ratio to it, and the share within which they agree.
const SHORTER_STEP: f64 = 1.3e-6;
const AGREEMENT: f64 = 1e-6;
/// A value is uncertain by this share of its terms.
const ROUNDING: f64 = 1e-14;
/// At a kink, the slopes from the left and the right differ by the whole of the second difference.
/// On a smooth function they differ by far less than this share of it, or of the slope.
const KINK: f64 = 0.1;
const SLOPE_ERROR: f64 = 1e-4;

/// For each parameter, whether it was read as a plain number, or leads to an operation at a kink
/// that no hidden variable has replaced.
pub(super) fn find(
    graph: &Graph,
    x: &[f64],
    parameters: &[f64],
    is_replaced: &[bool],
) -> Vec<bool> {
    let nodes = graph.nodes();
    let mut values = Vec::with_capacity(nodes.len());
    let mut is_marked = Vec::with_capacity(nodes.len());
    // The `max` of two tests, which stands for `||`, has equal operands and no kink.
    let mut moves: Vec<bool> = Vec::with_capacity(nodes.len());
    for &node in nodes {
        let (mut has_slope, mut is_reached) = (
            matches!(node, Node::Variable(_) | Node::Parameter(_)),
            false,
        );
        node.for_each_operand(|operand, flows| {
            has_slope |= flows && moves[operand.index()];
            is_reached |= moves[operand.index()];
        });
        moves.push(has_slope);
        is_marked.push(
            is_reached && is_at_kink(node, &values) && is_replaced.get(values.len()) != Some(&true),
        );
        values.push(node.value(&values, x, parameters));
    }
    for guard in graph.guards() {
        is_marked[guard.node.index()] |= match nodes[guard.node.index()] {
            Node::Unary(operation, _) => !operation.is_stepwise(),
            Node::Binary(operation, ..) => !operation.is_comparison(),
            _ => true,
        };
    }
    let mut is_hidden = vec![false; parameters.len()];
    for (position, &node) in nodes.iter().enumerate().rev() {
        if is_marked[position] {
            node.for_each_operand(|operand, _| is_marked[operand.index()] = true);
            if let Node::Parameter(p) = node {
                // An infinite one is no side at all, and stays so nearby.
                is_hidden[p as usize] = parameters[p as usize].is_finite();
            }
        }
    }
    is_hidden
}

fn is_at_kink(node: Node, values: &[f64]) -> bool {
    match node {
        Node::Unary(Unary::Abs, a) => values[a.index()] == 0.0,
        Node::Unary(operation, a) if operation.is_stepwise() => {
            let a = values[a.index()];
            operation.apply(a.next_down()) != operation.apply(a.next_up())
        }
        Node::Binary(operation, a, b) => {
            let (a, b) = (values[a.index()], values[b.index()]);
            match operation {
                Binary::Max | Binary::Min => a == b,
                Binary::Copysign => a == 0.0 || b == 0.0,
                Binary::Hypot => a == 0.0 && b == 0.0,
                Binary::Rem => a % b == 0.0,
                _ => operation.is_comparison() && a == b,
            }
        }
        _ => false,
    }
}

/// A number, and the size of the terms that it sums.
#[derive(Clone, Copy)]
struct Measured {
    value: f64,
    terms: f64,
}

/// A slope by differences.
#[derive(Clone, Copy)]
struct Slope {
    value: f64,
    /// The size of the terms that it sums.
    terms: f64,
    /// The larger of the slopes to either side, which remains at a minimum.
    steepest: f64,
}

impl Sensitivities<'_> {
    /// The partial derivatives with respect to one parameter, by central differences.
    pub(super) fn difference(&self, parameter: usize) -> Result<Perturbation, Error> {
        let size = self.shared.layout.parameters.values()[parameter].abs();
        let coarse = self.slopes(parameter, STEP * size.max(1.0));
        // A small value is either next to zero or in small units, and only trying tells which.
        let fine = (size > 0.0 && size < 1.0).then(|| self.slopes(parameter, STEP * size));
        let slopes: Option<Vec<f64>> = match (coarse, fine.flatten()) {
            (Some(coarse), Some(fine)) => Some(coarse.into_iter().zip(fine).map(better).collect()),
            (coarse, fine) => coarse
                .or(fine)
                .map(|slopes| slopes.iter().map(|slope| slope.value).collect()),
        };
        let reason = "the model has a kink or a jump at this value, or is undefined next to it";
        let slopes = slopes.ok_or_else(|| self.refusal("the model", parameter, reason))?;
        Ok(self.perturbation(&slopes))
    }

    /// The same, where the graph's derivatives `miss`. The values may then be a staircase, so the
    /// steps must be longer than its pieces, and two of them must agree.
    pub(super) fn difference_despite(
        &self,
        parameter: usize,
        miss: &Miss,
    ) -> Result<Perturbation, Error> {
        let steps = [STEP, SHORTER_STEP].map(|step| step * self.size(parameter));
        let agree = |(long, short): (&Slope, &Slope)| {
            (long.value - short.value).abs() <= AGREEMENT * long.steepest + ROUNDING * short.terms
        };
        let slopes =
            (miss.step <= SHORTER_STEP).then(|| steps.map(|step| self.slopes(parameter, step)));
        match slopes {
            Some([Some(long), Some(short)]) if long.iter().zip(&short).all(agree) => {
                Ok(self.perturbation(&Vec::from_iter(long.iter().map(|slope| slope.value))))
            }
            _ => Err(self.refusal("the model", parameter, &miss.message)),
        }
    }

    /// From the slopes of what [`measure`](Self::measure) gives.
    fn perturbation(&self, slopes: &[f64]) -> Perturbation {
        let (gradient, shifts) = slopes[1..].split_at(self.x.len());
        let is_nonzero = |&(_, slope): &(usize, f64)| slope != 0.0;
        let constraints = self.active.iter().map(|&(constraint, _)| constraint);
        Perturbation {
            objective: slopes[0],
            gradient: gradient
                .iter()
                .copied()
                .enumerate()
                .filter(is_nonzero)
                .collect(),
            constraints: constraints
                .zip(shifts.iter().copied())
                .filter(is_nonzero)
                .collect(),
        }
    }

    fn slopes(&self, parameter: usize, step: f64) -> Option<Vec<Slope>> {
        let value = self.shared.layout.parameters.values()[parameter];
        let samples =
            [-2.0, -1.0, 0.0, 1.0, 2.0].map(|k| self.measure(parameter, value + k * step));
        let samples: Vec<Vec<Measured>> = samples.into_iter().collect::<Option<_>>()?;
        let slope = |k: usize| smooth_slope(std::array::from_fn(|at| samples[at][k]), step);
        (0..samples[0].len()).map(slope).collect()
    }

    /// f, ∇L and each active constraint less its side, with one parameter set to `value`. `None`
    /// if the code fails there, or makes other variables or rows.
    fn measure(&self, parameter: usize, value: f64) -> Option<Vec<Measured>> {
        let (x, n) = (&self.x, self.x.len());
        let own = &x[..self.shared.layout.variables()];
        let instance = self
            .shared
            .record_with(self.body?, own, &[(parameter, value)])?;
        let layout = &instance.layout;
        structure::has_same_statements(&layout.names, &self.shared.layout.names).then_some(())?;
        let mut evaluator = match self.numbering {
            None => instance.evaluator(),
            // The hidden rows hold for the graph that they were made from.
            Some(_) if instance.graph().nodes() != self.local.graph().nodes() => return None,
            Some(_) => Evaluator::new(Arc::clone(&self.program), layout.parameters.values()),
        };
        let (mut rows, mut gradient) = (vec![0.0; self.multipliers.len()], vec![0.0; n]);
        let mut jacobian = SparseMatrix::zeros(0, 0);
        let objective = evaluator.evaluate(x, &mut rows);
        evaluator.differentiate(&mut gradient, &mut jacobian);

        let alone = |&value: &f64| Measured {
            value,
            terms: value.abs(),
        };
        let mut measured: Vec<Measured> = [objective].iter().chain(&gradient).map(alone).collect();
        let mut bodies: Vec<Measured> = x.iter().chain(&rows).map(alone).collect();
        for (i, j, entry) in jacobian
            .entries()
            .filter(|&(i, ..)| self.multipliers[i] != 0.0)
        {
            measured[1 + j].value += self.multipliers[i] * entry;
            measured[1 + j].terms += (self.multipliers[i] * entry).abs();
            bodies[n + i].terms += (entry * x[j]).abs();
        }
        measured.extend(self.active.iter().map(|&(k, is_upper)| {
            let Some(at) = self.numbering.map_or(Some(k), |all| all.own(k)) else {
                return bodies[k];
            };
            let ((lower, upper), at) = if k < n {
                (layout.variable_bounds(), at)
            } else {
                (layout.row_bounds(), at - own.len())
            };
            let side = if is_upper { upper[at] } else { lower[at] };
            Measured {
                value: bodies[k].value - side,
                ..bodies[k]
            }
        }));
        Some(measured)
    }
}

/// The slope at the middle of five evenly spaced samples, if they lie on a smooth curve.
fn smooth_slope(samples: [Measured; 5], step: f64) -> Option<Slope> {
    let [far_left, left, _, right, far_right] =
        samples.map(|sample| (sample.value - samples[2].value) / step);
    let (near, far) = ((right - left) / 2.0, (far_right - far_left) / 4.0);
    let terms = samples.iter().map(|sample| sample.terms).sum::<f64>() / step;
    let allowed = ROUNDING * terms + KINK * (left + right).abs() + SLOPE_ERROR * near.abs();
    let kink = 2.0 * (left + right) - (far_left + far_right) / 2.0;
    // A slope that grows as the step shrinks is infinite.
    let is_smooth = kink.abs() <= allowed && near.abs() - far.abs() <= allowed;
    is_smooth.then_some(Slope {
        value: (4.0 * near - far) / 3.0,
        terms,
        steepest: far_left.abs().max(far_right.abs()),
    })
}

/// The long step has less rounding error, and serves unless the short one contradicts it.
fn better((coarse, fine): (Slope, Slope)) -> f64 {
    let agree = (coarse.value - fine.value).abs() <= ROUNDING * fine.terms;
    if agree { coarse.value } else { fine.value }
}
