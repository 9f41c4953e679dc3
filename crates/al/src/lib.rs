#![doc = include_str!("../README.md")]

mod bound_duals;
mod coupled;
mod dispatch;
mod error;
mod finish;
mod hints;
mod options;
mod outer;
mod plan;
mod pool;
mod proof;
mod ranks;
mod reformed;
mod remarks;
mod rescue;
mod solution;
mod solve;
mod stage;
mod starts;
mod subsolver;
mod watch;

pub use cpre_ipm::Options as NewtonOptions;
pub use cpre_ipm::{
    Iteration, Limit, Monitor, MuStrategy, Phase, Point, Quality, Relative, Scaling, Status, Times, check,
};
pub use dispatch::solve;
pub use error::Error;
pub use options::{Acceleration, Method, Options, PenaltyKind, Sweep};
pub use plan::{Plan, hypergraph, plan};
pub use ranks::{Leader, follow};
pub use solution::Solution;
pub use solve::solve_problem;
pub use stage::write_subproblems;
pub use subsolver::{Answer, Executable, Subproblem, Subsolver, SubsolverError};
