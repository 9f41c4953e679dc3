#![doc = include_str!("../README.md")]

// Their public items, but for one function, serve the sibling crates alone.
#[allow(missing_docs)]
mod convexity;
#[allow(missing_docs)]
mod interval;
mod rewrite;

pub use convexity::is_provably_convex;
#[doc(hidden)]
pub use convexity::{Budget, HIGHER_DEGREE, Needs, Prover, RowFacts, are_convex, variable_box};
#[doc(hidden)]
pub use interval::Interval;
pub use rewrite::simplify;
#[doc(hidden)]
pub use rewrite::{Branch, Epigraph, Kinks, Products, Widths};
