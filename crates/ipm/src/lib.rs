#![doc = include_str!("../README.md")]

mod barrier;
mod check;
mod engine;
mod filter;
mod form;
mod iterate;
mod layout;
mod line_search;
mod longer;
mod matrix;
mod monitor;
mod newton;
mod options;
mod original;
mod outcome;
mod presolve;
mod progress;
mod ranks;
mod reduced;
mod restoration;
mod run;
mod safeguards;
mod solve;
mod solver;
mod start;
mod vector;

pub use check::{Quality, check};
#[doc(hidden)]
pub use check::{slackness, violation};
pub use form::Penalty;
pub use layout::{BORDER, Layout};
pub use monitor::{Iteration, Monitor, Phase};
pub use options::{MuStrategy, Options, Scaling};
pub use outcome::{Limit, Outcome, Point, Status, Times};
pub use solver::{Error, Solver};
pub use start::Start;
