#![doc = include_str!("../README.md")]

mod conflict;
mod error;
mod evaluation;
mod report;
pub mod settings;
mod source;
mod text;
mod verdict;

pub use cpre_al::{
    Acceleration, Error as SolveError, Iteration, Limit, Method, Monitor, MuStrategy, NewtonOptions, Options,
    PenaltyKind, Phase, Point, Quality, Scaling, Solution, Status, Sweep, Times, solve_problem, Executable, Subsolver,
};
pub use cpre_expr::{Bounds, Builder, Evaluator, Expr, Model, Pattern, Problem, Row, Sense};
pub use {cpre_analyze as analyze, cpre_expr as expr, cpre_lang as lang, cpre_nl as nl, cpre_partition as partition};

pub use self::conflict::conflict;
pub use self::error::Error;
pub use self::evaluation::{Derivatives, Timing, derivatives, time_evaluations};
pub use self::report::{Format, Report};
pub use self::source::{Loaded, Source, read};
#[doc(hidden)]
pub use self::text::nearest;
pub use self::verdict::{Item, Verdict, Violation, check};

/// The version of this crate.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Solves a model as one block.
pub fn solve<'a>(model: impl Into<std::borrow::Cow<'a, Model>>, options: &Options, monitor: &dyn Monitor) -> Result<Solution, SolveError> {
    let evaluator = Evaluator::new(&model.into());
    solve_problem(evaluator, options, monitor)
}
