//! Values and derivatives of models, against independent references.

mod edge_cases;
mod faults;
mod guards;
mod properties;
mod random_code;
mod scale;
mod singularities;
mod structure;
mod support;
mod zeros;
