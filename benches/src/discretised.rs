//! Discretised models, whose size is a choice.

use sqp_model::prelude::*;

/// A chain of length 4 between the heights 1 and 3, one apart, with the least potential energy.
///
/// It is the hanging chain of the COPS set (Dolan, Moré and Munson), with 2(`steps` + 1) variables.
pub fn hanging_chain(steps: usize) -> Model<'static> {
    let h = 1.0 / steps as f64;
    let along = move |k: usize| k as f64 * h;
    model!(move {
        var height[steps + 1], start |k| 8.0 * along(k) * (0.5 * along(k) - 0.25) + 1.0;
        var slope[steps + 1], start |k| 8.0 * (along(k) - 0.25);

        let stretch: Vec<f64> = slope.iter().map(|u| (1.0 + u * u).sqrt()).collect();
        let weight = |k: usize| if k == 0 || k == steps { 0.5 * h } else { h };
        minimize (0..=steps).map(|k| weight(k) * height[k] * stretch[k]).sum::<f64>();
        subject_to length: (0..=steps).map(|k| weight(k) * stretch[k]).sum::<f64>() == 4.0;
        for k in 0..steps {
            subject_to rise: height[k + 1] - height[k] == 0.5 * h * (slope[k] + slope[k + 1]);
        }
        subject_to left: height[0] == 1.0;
        subject_to right: height[steps] == 3.0;
    })
}

/// The surface of least area over a dome, held at zero round the unit square: `side`² variables.
pub fn obstacle(side: usize) -> Model<'static> {
    let h = 1.0 / (side - 1) as f64;
    let is_edge = move |i: usize, j: usize| i.min(j) == 0 || i.max(j) == side - 1;
    let dome = move |i: usize, j: usize| {
        0.3 - 3.0 * ((i as f64 * h - 0.5).powi(2) + (j as f64 * h - 0.5).powi(2))
    };
    let floor = move |i: usize, j: usize| if is_edge(i, j) { 0.0 } else { dome(i, j) };
    let ceiling = move |i: usize, j: usize| if is_edge(i, j) { 0.0 } else { f64::INFINITY };
    model!(move {
        var u[side][side] in floor..=ceiling;

        let triangle = |rise: f64, other_rise: f64| 0.5 * h * (h * h + rise * rise + other_rise * other_rise).sqrt();
        let mut area = 0.0;
        for i in 1..side {
            for j in 1..side {
                area += triangle(u[i][j] - u[i - 1][j], u[i][j] - u[i][j - 1]);
                area += triangle(u[i - 1][j] - u[i - 1][j - 1], u[i][j - 1] - u[i - 1][j - 1]);
            }
        }
        minimize area;
    })
}
