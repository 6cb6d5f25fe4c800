//! A bound on the entries of the Hessian, found without forming its pattern.

use super::hessian::LocalHessian;
use super::jacobian::FirstOrder;

/// A bound on the variables that a gradient involves: their number, and their first and last.
#[derive(Clone, Copy)]
struct Support {
    count: usize,
    first: usize,
    last: usize,
}

impl Support {
    const EMPTY: Self = Self {
        count: 0,
        first: usize::MAX,
        last: 0,
    };

    fn union(self, other: Self) -> Self {
        let (first, last) = (self.first.min(other.first), self.last.max(other.last));
        let count = (self.count + other.count).min((last + 1).saturating_sub(first));
        Self { count, first, last }
    }
}

impl LocalHessian {
    /// Each entry of W joins two gradients, and adds at most their outer product to H.
    pub(crate) fn most_entries(&self, first: &FirstOrder) -> usize {
        let (local, n) = (&first.local, first.local.variables);
        if self.is_final(n) {
            return self.pattern.columns.len();
        }
        let mut supports: Vec<Support> = (0..n)
            .map(|j| Support {
                count: 1,
                first: j,
                last: j,
            })
            .collect();
        supports.resize(n + local.intermediates, Support::EMPTY);
        for u in (0..local.intermediates).rev() {
            let operands = local
                .pattern
                .row(local.functions + u)
                .map(|(_, column)| supports[column]);
            supports[n + u] = operands.fold(Support::EMPTY, Support::union);
        }

        // Products that overlap are counted twice in the sum, but not in the envelope: the
        // entries from the first possible column of each row to the diagonal.
        let mut sum = 0_usize;
        let mut envelope: Vec<usize> = (1..=n).collect();
        for (row, &a) in supports.iter().enumerate() {
            for (_, column) in self.pattern.row(row) {
                let (b, both) = (supports[column], a.union(supports[column]));
                let product = a.count.saturating_mul(b.count);
                sum = sum.saturating_add(if row == column {
                    product.midpoint(a.count)
                } else {
                    product
                });
                if product > 0 {
                    envelope[both.last] = envelope[both.last].min(both.first);
                }
            }
        }
        let (mut first_column, mut in_envelope) = (n, 0_usize);
        for row in (0..n).rev() {
            first_column = first_column.min(envelope[row]);
            in_envelope = in_envelope.saturating_add((row + 1).saturating_sub(first_column));
        }
        sum.min(in_envelope)
    }
}
