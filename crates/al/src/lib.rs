//! Augmented Lagrangian methods under constraint partitioning.

mod error;
mod hints;
mod options;
mod outer;
mod rescue;
mod solution;
mod solve;
mod subsolver;
mod watch;

pub use cpre_ipm::Options as NewtonOptions;
pub use cpre_ipm::{Iteration, Limit, Monitor, MuStrategy, Phase, Point, Quality, Scaling, Status, Times, check};
pub use error::Error;
pub use options::{Acceleration, Method, Options, PenaltyKind, Sweep};
pub use solution::Solution;
pub use solve::{solve, solve_problem};
pub use subsolver::{Answer, Executable, Subproblem, Subsolver, SubsolverError};
