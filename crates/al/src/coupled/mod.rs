//! Newton steps on all blocks at once.
//!
//! Every rank runs the same interior-point method on its own [`Part`] of the model, and the ranks meet only in sums
//! over the shared border. In a [`Team`] the ranks are threads; the module `ranks` runs the same parts on processes.

mod assemble;
mod part;
mod team;

pub(crate) use self::assemble::assemble;
pub(crate) use self::part::{Cutter, Part, PartSolver, PartStart, cut};
pub(crate) use self::team::Team;
