//! The entry point for a problem that is not made of expressions.

use std::time::Instant;

use cpre_expr::Problem;
use cpre_ipm::{Layout, Monitor, Solver, Start};

use crate::error::Error;
use crate::options::{Method, Options};
use crate::rescue;
use crate::solution::Solution;
use crate::starts;
use crate::watch::Deadline;

/// Solves a problem that brings its own derivatives. Blocks are found in expressions, so this is always one block.
pub fn solve_problem<P: Problem>(problem: P, options: &Options, monitor: &dyn Monitor) -> Result<Solution, Error> {
    if !matches!(options.method, Method::Auto | Method::Whole) {
        return Err(Error::Options(format!("method={} needs a model made of expressions", options.method.name())));
    }
    let (started, monitor) = (Instant::now(), Deadline::new(monitor, options));
    let warm = options.warm_start.then(|| cpre_ipm::Point::new(problem.start().to_vec()));
    let mut solver = Solver::new(problem, Layout::default().serial(options.threads == Some(1)))?;
    let outcome = rescue::solve(
        &mut solver,
        warm.as_ref().map_or(Start::Problem, Start::Warm),
        &Default::default(),
        options,
        &monitor,
    );
    let solution = starts::solve_again(&mut solver, Solution::new(outcome, Method::Whole), options, &monitor);
    Ok(solution.worded(&Default::default(), started.elapsed()))
}
