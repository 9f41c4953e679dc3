//! The entry points: from a model or a problem to a solution.

use std::borrow::Cow;
use std::time::Instant;

use cpre_expr::{Evaluator, Model, Problem};
use cpre_ipm::{Layout, Monitor, Solver, Start};

use crate::error::Error;
use crate::hints;
use crate::options::{Method, Options};
use crate::rescue;
use crate::solution::Solution;
use crate::watch::Deadline;

/// Solves a model. One passed by value is freed as soon as its derivatives are compiled.
pub fn solve<'a>(
    model: impl Into<Cow<'a, Model>>,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<Solution, Error> {
    let (started, monitor) = (Instant::now(), Deadline::new(monitor, options));
    let solution = whole(model.into(), options, &monitor)?;
    Ok(Solution { elapsed: started.elapsed(), ..solution })
}

/// Solves a model as one block.
fn whole(model: Cow<Model>, options: &Options, monitor: &dyn Monitor) -> Result<Solution, Error> {
    let (started, serial) = (Instant::now(), options.threads == Some(1));
    let (warm, layout) = (hints::warm_start(&model, options), hints::layout(&model).serial(serial));
    let evaluator = if serial { Evaluator::single_threaded(&model) } else { Evaluator::new(&model) };
    drop(model);
    let mut solver = Solver::new(evaluator, layout)?;
    let setup = started.elapsed();
    let mut outcome = rescue::solve(&mut solver, warm.as_ref().map_or(Start::Problem, Start::Warm), options, monitor);
    outcome.times.setup += setup;
    Ok(Solution::new(outcome, Method::Whole))
}

/// Solves a problem that brings its own derivatives. Blocks are found in expressions, so this is always one block.
pub fn solve_problem<P: Problem>(problem: P, options: &Options, monitor: &dyn Monitor) -> Result<Solution, Error> {
    if !matches!(options.method, Method::Auto | Method::Whole) {
        return Err(Error::Options(format!("method={} needs a model made of expressions", options.method.name())));
    }
    let (started, monitor) = (Instant::now(), Deadline::new(monitor, options));
    let warm = options.warm_start.then(|| cpre_ipm::Point::new(problem.start().to_vec()));
    let mut solver = Solver::new(problem, Layout::default().serial(options.threads == Some(1)))?;
    let outcome = rescue::solve(&mut solver, warm.as_ref().map_or(Start::Problem, Start::Warm), options, &monitor);
    Ok(Solution { elapsed: started.elapsed(), ..Solution::new(outcome, Method::Whole) })
}
