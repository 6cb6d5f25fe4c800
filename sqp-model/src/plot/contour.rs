//! Level curves of values on a square grid, by marching squares.

use std::collections::BTreeMap;

use super::Point;

/// The two nodes at the ends of a side of a cell, the lesser first.
type Edge = (usize, usize);

/// Values at `side` × `side` nodes, line by line from the bottom. NaN stands for undefined.
pub(super) struct Field {
    pub(super) side: usize,
    pub(super) values: Vec<f64>,
}

impl Field {
    /// The curves on which the field equals `level`, in shares of the grid's width and height.
    pub(super) fn contours(&self, level: f64) -> Vec<Vec<Point>> {
        let mut links = self.links(level);
        let mut curves = Vec::new();
        while let Some(&first) = links.keys().next() {
            let mut edges = vec![first];
            extend(&mut edges, &mut links);
            edges.reverse();
            extend(&mut edges, &mut links);
            curves.push(Vec::from_iter(
                edges.into_iter().map(|edge| self.crossing(edge, level)),
            ));
        }
        curves
    }

    /// For each edge that a curve crosses, the edges at which it goes on.
    fn links(&self, level: f64) -> BTreeMap<Edge, Vec<Edge>> {
        let (side, values) = (self.side, &self.values);
        let is_above: Vec<bool> = values.iter().map(|&value| value > level).collect();
        let mut links: BTreeMap<Edge, Vec<Edge>> = BTreeMap::new();
        for a in 0..side * (side - 1) - 1 {
            let (b, c, d) = (a + 1, a + side, a + side + 1);
            let is_level = is_above[a] == is_above[b]
                && is_above[a] == is_above[c]
                && is_above[a] == is_above[d];
            if is_level || b % side == 0 || [a, b, c, d].iter().any(|&k| !values[k].is_finite()) {
                continue;
            }
            let mut crossed = vec![(a, b), (b, d), (c, d), (a, c)];
            crossed.retain(|&(from, to)| is_above[from] != is_above[to]);
            for pair in crossed.chunks_exact(2) {
                if !pair.iter().any(|&edge| self.is_pole(edge)) {
                    links.entry(pair[0]).or_default().push(pair[1]);
                    links.entry(pair[1]).or_default().push(pair[0]);
                }
            }
        }
        links
    }

    /// Whether the field leaps along `edge` against its slope on both sides, as 1/x does at 0.
    /// It then passes no level on the way.
    fn is_pole(&self, (from, to): Edge) -> bool {
        let (stride, values) = (to - from, &self.values);
        let position = from / stride % self.side;
        if position == 0 || position + 2 >= self.side {
            return false;
        }
        let leap = values[to] - values[from];
        leap * (values[from] - values[from - stride]) < 0.0
            && leap * (values[to + stride] - values[to]) < 0.0
    }

    fn crossing(&self, (from, to): Edge, level: f64) -> Point {
        let share = (level - self.values[from]) / (self.values[to] - self.values[from]);
        let mix = |a: usize, b: usize| (a as f64 + share * (b - a) as f64) / (self.side - 1) as f64;
        (
            mix(from % self.side, to % self.side),
            mix(from / self.side, to / self.side),
        )
    }
}

/// Follows a curve from its last edge, using up the links.
fn extend(edges: &mut Vec<Edge>, links: &mut BTreeMap<Edge, Vec<Edge>>) {
    while let Some(&last) = edges.last()
        && let Some(&next) = links.get(&last).and_then(|onward| onward.first())
    {
        for (from, to) in [(last, next), (next, last)] {
            let onward = links.entry(from).or_default();
            onward.retain(|&edge| edge != to);
            if onward.is_empty() {
                links.remove(&from);
            }
        }
        edges.push(next);
    }
}

#[cfg(test)]
mod tests {
    use super::Field;

    fn field(function: impl Fn(f64, f64) -> f64) -> Field {
        let values =
            (0..41 * 41).map(|k| function(f64::from(k % 41) / 40.0, f64::from(k / 41) / 40.0));
        Field {
            side: 41,
            values: values.collect(),
        }
    }

    #[test]
    fn a_circle_is_one_closed_curve() {
        let radius = |x: f64, y: f64| (x - 0.4).hypot(y - 0.6);
        let curves = field(radius).contours(0.31);
        assert_eq!(curves.len(), 1);
        assert_eq!(curves[0].first(), curves[0].last());
        assert!((curves[0].iter()).all(|&(x, y)| (radius(x, y) - 0.31).abs() < 1e-3));
    }

    #[test]
    fn no_curve_follows_a_pole_or_the_edge_of_the_domain() {
        assert!(field(|x, _| 1.0 / (x - 0.51)).contours(0.0).is_empty());
        assert!(field(|_, y| 1.0 / (y - 0.51)).contours(0.0).is_empty());
        assert!(field(|x, _| (x - 0.5).sqrt()).contours(-1.0).is_empty());
    }
}
