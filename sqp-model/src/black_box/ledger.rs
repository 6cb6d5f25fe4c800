//! The calls of one solve, kept so that none is repeated.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};

use rustc_hash::FxHashMap;

use super::differences::Differences;
use super::probe::{Code, Input, Probe, Visited};
use super::{Order, Purpose};

/// Once this many numbers (32 MiB) are kept, those that have not been used since the last such
/// time are forgotten.
const MOST_NUMBERS: usize = 1 << 22;

/// The relative error of a forward difference at its best step.
pub(crate) const FORWARD_ERROR: f64 = 3e-8;

/// The outputs at one point, and their derivatives as far as they are known.
#[derive(Debug, Clone)]
pub(crate) struct Expansion {
    pub(crate) order: Order,
    pub(crate) values: Vec<f64>,
    /// For each output, a slope by each input.
    pub(crate) slopes: Vec<f64>,
    /// For each output, a square matrix.
    pub(crate) curvatures: Vec<f64>,
    /// Whether the code gave the slopes itself.
    pub(crate) has_own_slopes: bool,
}

/// One call in a run of the model's code.
pub(crate) struct Request<'r> {
    /// How many calls came before it in this run.
    pub(crate) number: usize,
    /// A hash of the branches taken before it. Together with `number` it identifies the code,
    /// and whatever that has captured.
    pub(crate) path: u64,
    pub(crate) inputs: &'r [Input],
}

/// A request's number and path, and the bits of its inputs.
type Key = (usize, u64, Vec<u64>);

#[derive(Debug, Clone, Default)]
pub(crate) struct Ledger {
    /// What the next run needs.
    pub(crate) order: Order,
    pub(crate) purpose: Purpose,
    /// For each variable, its bounds and its stated size.
    pub(crate) variables: Vec<([f64; 2], Option<f64>)>,
    pub(crate) calls: usize,
    /// Whether some code has read a parameter that is not among its inputs.
    pub(crate) reads_parameters: bool,
    differences: FxHashMap<usize, Differences>,
    /// For each call, the request that was differentiated last, and the points visited for it.
    visited: FxHashMap<usize, (Key, Visited)>,
    recent: FxHashMap<Key, Expansion>,
    older: FxHashMap<Key, Expansion>,
    recent_numbers: usize,
}

/// A ledger that outlives the runs which write to it, even those that panic.
#[derive(Debug, Clone, Default)]
pub(crate) struct SharedLedger(Arc<Mutex<Ledger>>);

impl SharedLedger {
    pub(crate) fn new(ledger: Ledger) -> Self {
        Self(Arc::new(Mutex::new(ledger)))
    }

    pub(crate) fn open(&self) -> MutexGuard<'_, Ledger> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` while it is calling some code.
    pub(crate) fn open_if_idle(&self) -> Option<MutexGuard<'_, Ledger>> {
        match self.0.try_lock() {
            Ok(ledger) => Some(ledger),
            Err(TryLockError::Poisoned(after_panic)) => Some(after_panic.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }
}

impl Ledger {
    /// The relative error of the slopes that come from differences.
    pub(crate) fn slope_error(&self) -> f64 {
        let errors = self.differences.values().map(|call| call.slope_error);
        errors.fold(FORWARD_ERROR, f64::max)
    }

    /// The expansion of `code` to at least the order that is needed.
    pub(crate) fn expand(&mut self, request: &Request<'_>, code: &mut Code<'_>) -> Expansion {
        let at: Vec<f64> = request.inputs.iter().map(|input| input.value).collect();
        let key = (
            request.number,
            request.path,
            at.iter().map(|a| a.to_bits()).collect(),
        );
        let known = self
            .recent
            .get(&key)
            .or_else(|| self.older.get(&key))
            .cloned();
        let mut expansion = known.unwrap_or_else(|| {
            self.calls += 1;
            let mut slopes = Vec::new();
            let values = code(&at, &mut slopes);
            let has_own_slopes = !slopes.is_empty();
            let is_trusted = has_own_slopes && self.purpose != Purpose::Verify;
            let order = if is_trusted {
                Order::First
            } else {
                Order::Value
            };
            Expansion {
                order,
                values,
                slopes,
                curvatures: Vec::new(),
                has_own_slopes,
            }
        });
        if expansion.order < self.order {
            self.differentiate(request, &key, &at, code, &mut expansion);
        }
        self.keep(key, &expansion);
        expansion
    }

    fn differentiate(
        &mut self,
        request: &Request<'_>,
        key: &Key,
        at: &[f64],
        code: &mut Code<'_>,
        expansion: &mut Expansion,
    ) {
        let (bounds, guesses) = self.describe(request.inputs);
        let (n, is_precise) = (at.len(), self.purpose != Purpose::Solve);
        let Expansion {
            values,
            slopes,
            curvatures,
            has_own_slopes,
            ..
        } = expansion;
        let mut call = |point: &[f64]| {
            self.calls += 1;
            let mut slopes = Vec::new();
            (code(point, &mut slopes), slopes)
        };
        if expansion.order == Order::Value || !*has_own_slopes {
            let (known, visited) = self.visited.entry(request.number).or_default();
            if known != key {
                (*known, *visited) = (key.clone(), Visited::default());
            }
            let mut probe = Probe {
                function: &mut |point| call(point).0,
                at,
                values,
                bounds: &bounds,
                visited,
            };
            let differences = differences_for(&mut self.differences, request, &probe, &guesses);
            if expansion.order == Order::Value {
                differences.differentiate(&mut probe, is_precise);
                *slopes = differences.confirm(slopes);
            }
            if self.order == Order::Second && !*has_own_slopes {
                *curvatures = differences.curvatures(&mut probe, is_precise);
            }
        }
        if self.order == Order::Second && *has_own_slopes {
            // The values go along, since they respond to an input whose slopes are constant.
            let mut probe = Probe {
                function: &mut |point| <[_; 2]>::from(call(point)).concat(),
                at,
                values: &[&values[..], slopes].concat(),
                bounds: &bounds,
                visited: &mut Visited::default(),
            };
            let differences = differences_for(&mut self.differences, request, &probe, &guesses);
            differences.differentiate(&mut probe, is_precise);
            *curvatures = differences.last.slopes[values.len() * n..].to_vec();
        }
        expansion.order = self.order;
    }

    /// The bounds of each input, and a guess at the length of each that varies.
    fn describe(&self, inputs: &[Input]) -> (Vec<[f64; 2]>, Vec<(usize, f64)>) {
        let (mut bounds, mut guesses) = (Vec::new(), Vec::new());
        for (j, input) in inputs.iter().enumerate() {
            let declared = input.variable.and_then(|j| self.variables.get(j).copied());
            let ([lower, upper], size) =
                declared.unwrap_or(([f64::NEG_INFINITY, f64::INFINITY], None));
            bounds.push([lower, upper]);
            if input.varies && lower < upper {
                let known = size.or(Some(input.value.abs()).filter(|&size| size > 0.0));
                guesses.push((j, known.unwrap_or(1.0)));
            }
        }
        (bounds, guesses)
    }

    fn keep(&mut self, key: Key, expansion: &Expansion) {
        /// What an entry takes besides its numbers, in numbers.
        const OVERHEAD: usize = 24;
        if self.recent_numbers > MOST_NUMBERS {
            (self.older, self.recent_numbers) = (std::mem::take(&mut self.recent), 0);
        }
        let Expansion {
            values,
            slopes,
            curvatures,
            ..
        } = expansion;
        self.recent_numbers +=
            OVERHEAD + key.2.len() + values.len() + slopes.len() + curvatures.len();
        self.recent.insert(key, expansion.clone());
    }
}

/// The differences of this call, begun afresh if its inputs or outputs are others than before.
fn differences_for<'d>(
    all: &'d mut FxHashMap<usize, Differences>,
    request: &Request<'_>,
    probe: &Probe<'_>,
    guesses: &[(usize, f64)],
) -> &'d mut Differences {
    let known = all.remove(&request.number);
    let known = known.filter(|known| known.scales.suit(probe, guesses));
    let differences = known.unwrap_or_else(|| Differences::new(probe, guesses));
    all.entry(request.number).or_insert(differences)
}
