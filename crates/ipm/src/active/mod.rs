//! The quadratic model of the problem with some bounds and rows held as equations, and the parametric active-set
//! method on it. Warm starts and sensitivities share it. Each vector lists the scaled variables and then the rows.
//!
//! ```text
//! M = [ H + delta_w  J'       ]     u = [dx]
//!     [ J           -delta_c  ]         [dy]
//! ```
//!
//! An index is *rigid* if its entry of `u` is prescribed: a variable that is held, or a row that is not. For the others
//! `M u` is prescribed.

mod bordered;
mod path;
mod set;

pub(crate) use self::bordered::Bordered;
pub(crate) use self::path::Path;
pub(crate) use self::set::{ActiveSet, Refinement, Regularisation, Side, factor, solve};
