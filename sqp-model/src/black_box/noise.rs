//! Measuring the noise of the outputs, from tables of differences along a line (Moré and Wild,
//! "Estimating computational noise", 2011).
//!
//! No one spacing shows every noise. Rounded outputs do not respond to a tiny one, an adaptive
//! integrator is smooth between its jumps, and from afar any function looks like noise. So the
//! spacing grows from tiny until the function's own shape shows. Noise is what keeps its level
//! from one table to the next, while what is left of a smooth function grows with a high power.

use std::ops::RangeInclusive;

use super::probe::Probe;

/// The positions of a table's points. Their gaps differ, since rounded outputs can rise by the same
/// amount over equal gaps, and then seem exact.
const NODES: [f64; 8] = [0.0, 3.0, 8.0, 12.0, 19.0, 24.0, 30.0, 35.0];
const MEAN_GAP: f64 = 5.0;

/// A difference is told from noise when it is this many times as large. It is also the factor by
/// which the spacing grows.
pub(super) const RESOLVED: f64 = 30.0;

/// Noise may grow by this factor from one table to the next: by √30 if it is a sum of jumps, and
/// a little more by chance.
pub(super) const LEVEL: f64 = 8.0;

/// What exceeds this share of an output's size is its shape, since noise that large would leave a
/// slope only two digits.
const SHAPE: f64 = 1e-3;

/// The widest spacing, as a share of the inputs' lengths, unless some output lacks a slope.
pub(super) const WIDEST: f64 = 0.1;

/// The spacings, as `WIDEST` times powers of `RESOLVED`. A length may be off by nearly all the
/// digits of an `f64`: too long for a time stamp, and too short for an input that is zero.
const POWERS: RangeInclusive<i32> = -10..=8;

/// The noise of one output.
#[derive(Debug, Clone, Copy)]
pub(super) struct Noise {
    /// Its standard deviation at the point.
    pub(super) level: f64,
    /// The share of a change that is noise too, as it is for an `f32` near zero.
    pub(super) share: f64,
    /// `None` if it showed nothing but noise.
    pub(super) extent: Option<Extent>,
}

/// How much an output varies, and over what distance.
#[derive(Debug, Clone, Copy)]
pub(super) struct Extent {
    /// Its change over the distance in which its slope holds.
    pub(super) variation: f64,
    /// The share of the inputs' lengths over which it changes by that and by its value.
    pub(super) distance: f64,
}

/// What one table shows of one output.
#[derive(Debug, Clone, Copy)]
struct Table {
    spacing: f64,
    /// The root mean squares of its differences.
    first: f64,
    second: f64,
    fourth: f64,
    /// Whether it changed over nearly every gap, and by far more than its fourth differences.
    is_resolved: bool,
    /// Whether those keep their sign and fall steadily, as next to the singularity of √x at 0.
    /// Their level then changes as slowly as that of noise.
    is_singular: bool,
}

/// The noise of each output that responds. The spacings are shares of the inputs' `lengths`.
pub(super) fn measure(probe: &mut Probe<'_>, lengths: &[(usize, f64)]) -> Vec<Option<Noise>> {
    let values = probe.values;
    let mut tables: Vec<Vec<Table>> = vec![Vec::new(); values.len()];
    let mut is_sought = Vec::from_iter(values.iter().map(|value| value.is_finite()));
    let has_slope = |tables: &[Table]| tables.iter().any(|table| table.is_resolved);
    let (mut has_shape, mut has_ended) = (false, false);
    for power in POWERS {
        let spacing = WIDEST * RESOLVED.powi(power);
        let Some(rows) = changes(probe, lengths, spacing, &is_sought) else {
            break;
        };
        for (i, tables) in tables.iter_mut().enumerate() {
            let column = Vec::from_iter(rows.iter().map(|row| row[i]));
            if is_sought[i] && column.iter().any(|&change| change != 0.0) {
                let table = Table::new(&column, values[i], spacing);
                let shows_shape = table.shows_shape(tables, values[i]);
                if shows_shape || table.is_too_wide(tables, values[i]) {
                    (is_sought[i], has_ended) = (false, true);
                    has_shape |= shows_shape;
                } else if power <= 0 || !has_slope(tables) {
                    tables.push(table);
                }
            }
        }
        // Calls beyond the shape of one output, or beyond the lengths, serve only the outputs that
        // lack a slope. Once the lengths have proved long enough, those are taken to have none.
        let lacks_slope = (0..values.len()).any(|i| is_sought[i] && !has_slope(&tables[i]));
        let is_done = match power >= 0 {
            true => has_ended || !lacks_slope,
            false => has_shape && !lacks_slope,
        };
        if is_done || !is_sought.contains(&true) {
            break;
        }
    }
    // If no table was resolved, even the first was too wide, and what it showed was no noise.
    let is_valid = tables.iter().any(|tables| has_slope(tables));
    let read =
        |(tables, &value): (&Vec<Table>, &f64)| Noise::read(tables, value).filter(|_| is_valid);
    tables.iter().zip(values).map(read).collect()
}

/// The changes of the outputs at the nodes. It is empty, and costs two calls, if none of those
/// that are still sought responds at either end.
fn changes(
    probe: &mut Probe<'_>,
    lengths: &[(usize, f64)],
    spacing: f64,
    is_sought: &[bool],
) -> Option<Vec<Vec<f64>>> {
    let span = NODES[NODES.len() - 1];
    // The point is an inner node, so that a jump shows on either side. The ends serve next to a
    // bound, or to the edge of the domain.
    let origins = [NODES[3], 0.0, span];
    (0..origins.len()).find_map(|first| {
        let line = |&(j, length): &(usize, f64)| {
            let [lower, upper] = probe.bounds[j].map(|bound| bound - probe.at[j]);
            let unit = (spacing * length / MEAN_GAP).min(0.5 * (upper - lower) / span);
            let unit = probe.rounded(j, unit);
            let fits = |origin: &f64| lower <= -origin * unit && (span - origin) * unit <= upper;
            let origin = origins[first..].iter().copied().find(fits);
            (j, unit, origin.unwrap_or(0.0))
        };
        let lines = Vec::from_iter(lengths.iter().map(line));
        let mut row = |node: f64| {
            let step = |&(j, unit, origin): &(usize, f64, f64)| (j, (node - origin) * unit);
            probe.changes(&Vec::from_iter(lines.iter().map(step)))
        };
        let ends = [row(0.0)?, row(span)?];
        let responds = |i: usize| is_sought[i] && ends.iter().any(|end| end[i] != 0.0);
        match (0..is_sought.len()).any(responds) {
            true => NODES.into_iter().map(row).collect(),
            false => Some(Vec::new()),
        }
    })
}

impl Table {
    fn new(changes: &[f64], value: f64, spacing: f64) -> Self {
        let differences = [1, 2, 4].map(|order| differences(changes, order));
        let [first, second, fourth] = differences.each_ref().map(|differences| {
            let norm = differences.iter().copied().fold(0.0, f64::hypot);
            norm / (differences.len() as f64).sqrt()
        });
        let ratios = || differences[2].windows(2).map(|pair| pair[1] / pair[0]);
        let is_falling = |ratio: f64| 0.0 < ratio && ratio < 1.0;
        let flat_gaps = changes.windows(2).filter(|pair| pair[0] == pair[1]).count();
        Self {
            spacing,
            first,
            second,
            fourth: fourth.max(0.25 * f64::EPSILON * (value.abs() + first)),
            is_resolved: flat_gaps <= 1 && first > RESOLVED * fourth,
            is_singular: ratios().all(is_falling) || ratios().map(f64::recip).all(is_falling),
        }
    }

    fn share(&self) -> f64 {
        self.fourth / self.first
    }

    fn is_curved(&self) -> bool {
        self.is_resolved && self.second > RESOLVED * self.fourth
    }

    /// Whether its fourth differences are too large for noise, and are new since `narrower` tables.
    fn shows_shape(&self, narrower: &[Self], value: f64) -> bool {
        let is_below = |other: &Self| other.is_resolved && LEVEL * other.fourth < self.fourth;
        let size = Extent::read(narrower, value).map(|extent| value.abs() + extent.variation);
        narrower.iter().any(is_below) && size.is_some_and(|size| self.fourth > SHAPE * size)
    }

    /// Whether the output changes by so much of its size that no step will be this long.
    fn is_too_wide(&self, narrower: &[Self], value: f64) -> bool {
        let size = Extent::read(narrower, value).map(|extent| value.abs() + extent.variation);
        narrower.iter().any(Self::is_curved) && size.is_some_and(|size| self.first > WIDEST * size)
    }
}

impl Noise {
    fn read(tables: &[Table], value: f64) -> Option<Self> {
        let narrowest = Some(tables.first()?).filter(|table| !table.is_singular);
        let mut level = narrowest.map_or(0.0, |table| table.fourth);
        let mut share = f64::EPSILON;
        for k in (0..tables.len()).filter(|&k| tables[k].is_resolved) {
            let table = tables[k];
            match tables[..k] {
                // Noise in proportion to the changes, which may keep its level once by chance.
                [.., earlier, last]
                    if last.fourth > LEVEL * earlier.fourth
                        && last.share() <= LEVEL * earlier.share() =>
                {
                    let stays = table.share() <= LEVEL * earlier.share();
                    share = if stays {
                        table.share().max(last.share())
                    } else {
                        share
                    };
                }
                [.., last] if !last.is_singular && table.fourth <= LEVEL * last.fourth => {
                    (level, share) = (level.max(table.fourth).max(last.fourth), f64::EPSILON);
                }
                _ => {}
            }
        }
        Some(Self {
            level,
            share,
            extent: Extent::read(tables, value),
        })
    }
}

impl Extent {
    /// Goes by the first table that shows a curvature. Wider ones may show only the growth far
    /// away, and narrower ones cannot tell how far the slope holds.
    fn read(tables: &[Table], value: f64) -> Option<Self> {
        let curved = tables.iter().find(|table| table.is_curved());
        let widest = tables.iter().rfind(|table| table.is_resolved);
        let Table {
            spacing,
            first,
            second,
            ..
        } = *curved.or(widest)?;
        let most_gaps = spacing.recip().max(1.0);
        let variation = first * (first / second).min(most_gaps);
        let size = value.abs() + variation;
        let gaps = (size / first).min((size / second).sqrt()).min(most_gaps);
        Some(Self {
            variation,
            distance: gaps * spacing,
        })
    }
}

/// The divided differences of this order, each scaled so that for pure noise it has the noise's
/// standard deviation.
fn differences(changes: &[f64], order: usize) -> Vec<f64> {
    let difference = |(nodes, changes): (&[f64], &[f64])| {
        let (mut sum, mut norm) = (0.0, 0.0_f64);
        for (node, change) in nodes.iter().zip(changes) {
            let others = nodes.iter().filter(|other| *other != node);
            let weight = others.map(|other| node - other).product::<f64>().recip();
            (sum, norm) = (sum + weight * change, norm.hypot(weight));
        }
        sum / norm
    };
    let windows = NODES.windows(order + 1).zip(changes.windows(order + 1));
    windows.map(difference).collect()
}
