#![doc = include_str!("../README.md")]

mod active;
mod barrier;
mod blocks;
mod buffer;
mod certificate;
mod change;
mod check;
mod conclusion;
mod correctors;
mod divergence;
mod engine;
mod filter;
mod form;
mod grade;
mod hessian;
mod hot;
mod iterate;
mod layout;
mod lengths;
mod line_search;
mod main_loop;
mod matrix;
mod monitor;
mod newton;
mod options;
mod original;
mod outcome;
mod penalty;
mod postsolve;
mod presolve;
mod progress;
mod random;
mod ranks;
mod reduced;
mod relaxation;
mod residuals;
mod restoration;
mod rules;
mod run;
mod safeguards;
mod scaling;
mod sensitivity;
mod setup;
mod sizes;
mod snapshot;
mod solve;
mod solver;
mod start;
mod step;
mod tuning;
mod verdict;

pub use change::{Change, Degeneracy};
pub use check::{Quality, check};
#[doc(hidden)]
pub use check::{slackness, violation};
#[doc(hidden)]
pub use engine::Subproblem;
#[doc(hidden)]
pub use grade::Grade;
pub use layout::{BORDER, Layout};
#[doc(hidden)]
pub use monitor::Snapshot;
pub use monitor::{Iteration, Limit, Monitor, Phase};
#[doc(hidden)]
pub use options::ScalingRule;
pub use options::{Hessian, MuStrategy, Options, Scaling};
#[doc(hidden)]
pub use outcome::Remark;
pub use outcome::{Outcome, Point, Relative, Status, Times};
pub use penalty::Penalty;
#[doc(hidden)]
pub use residuals::Residuals;
pub use setup::Error;
#[doc(hidden)]
pub use setup::validate;
pub use solver::Solver;
pub use start::Start;
