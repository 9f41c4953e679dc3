#![doc = include_str!("../README.md")]

mod conflict;
pub mod distributed;
mod error;
mod evaluation;
mod linearisation;
mod report;
mod saved;
pub mod settings;
mod source;
mod suspects;
mod text;
mod verdict;

pub use cpre_al::{
    Acceleration, Answer, Error as SolveError, Executable, Iteration, Limit, Method, Monitor, MuStrategy,
    NewtonOptions, Options, PenaltyKind, Phase, Plan, Point, Quality, Relative, Scaling, Solution, Status, Subproblem,
    Subsolver, SubsolverError, Sweep, Times, hypergraph, plan, solve, solve_problem, write_subproblems,
};
pub use cpre_analyze::is_provably_convex;
pub use cpre_expr::{Bounds, Builder, Evaluator, Expr, Model, Pattern, Problem, Row, Sense};
pub use {cpre_analyze as analyze, cpre_expr as expr, cpre_lang as lang, cpre_nl as nl, cpre_partition as partition};

pub use self::conflict::conflict;
pub use self::error::Error;
pub use self::evaluation::{Derivatives, Timing, derivatives, time_evaluations};
pub use self::report::{Format, Relaxed, Report};
pub use self::source::{Loaded, Source, read};
pub use self::suspects::{Suspect, Suspicion};
#[doc(hidden)]
pub use self::text::nearest;
pub use self::verdict::{Item, Verdict, Violation, check};

/// The version of this crate.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
