//! Colours and markers.

use std::f64::consts::TAU;

use plotters::style::RGBColor;

/// Okabe and Ito's palette for the colour-blind, less the yellow, which is faint on white.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// A marker's corners, their turn from straight up, and the radii that they take in turn, in
/// pixels: disc, square, triangle, diamond, star and inverted triangle.
const SHAPES: [(u8, f64, [f64; 2]); 6] = [
    (10, 0.0, [4.0, 4.0]),
    (4, 0.125, [4.8, 4.8]),
    (3, 0.0, [5.5, 5.5]),
    (4, 0.0, [5.8, 4.2]),
    (10, 0.0, [6.2, 2.8]),
    (3, 0.5, [5.5, 5.5]),
];

/// The look of the run at this position. The first 42 all differ.
#[derive(Clone, Copy)]
pub(super) struct Look(pub(super) usize);

impl Look {
    pub(super) fn colour(self) -> RGBColor {
        COLOURS[self.0 % COLOURS.len()]
    }

    /// The marker's corners, in pixels from its centre.
    pub(super) fn marker(self) -> impl Iterator<Item = (f64, f64)> {
        let (corners, turn, radii) = SHAPES[self.0 % SHAPES.len()];
        (0..corners).map(move |k| {
            let (sin, cos) = (TAU * (turn + f64::from(k) / f64::from(corners))).sin_cos();
            let radius = radii[usize::from(k % 2)];
            (radius * sin, -radius * cos)
        })
    }
}

/// How something is drawn, in the picture and in the legend.
#[derive(Clone, Copy)]
pub(super) enum Ink {
    /// A run's line and markers.
    Run(Look),
    /// A line of this width in pixels.
    Line(RGBColor, f64),
    Area(RGBColor),
    /// A ring around a run's first point.
    Start,
    /// A square around the last point of a run that succeeded.
    Optimum,
    /// A small number that ties a curve to its line in the legend.
    Tag(usize),
}
