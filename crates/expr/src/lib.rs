//! Nonlinear models as expression graphs, with compiled sparse derivatives.

mod problem;

pub use problem::{Bounds, Pattern, Problem, Sense};
