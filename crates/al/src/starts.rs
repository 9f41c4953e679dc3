//! Further starting points: seeded ones for `starts=N`, and nearby ones where a model is undefined at its own.

use std::borrow::Cow;
use std::cmp::Ordering;

use cpre_expr::{Bounds, Model, Problem};
use cpre_ipm::{Monitor, Solver, Start, Status};
use rayon::prelude::*;

use crate::error::Error;
use crate::options::{Method, Options};
use crate::rescue;
use crate::solution::Solution;
use crate::watch::Quiet;

/// The relative distances of successive starts from the model's own.
const RADII: [f64; 4] = [10.0, 1.0, 3.0, 0.3];

/// A number in `[0, 1)` that depends only on the keys (SplitMix64).
fn uniform(keys: [u64; 3]) -> f64 {
    let mix = |state: u64, key: u64| {
        let mut bits = state.wrapping_add(key).wrapping_add(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ (bits >> 31)
    };
    (keys.into_iter().fold(0, mix) >> 11) as f64 / (1_u64 << 53) as f64
}

/// The point at the fraction `random` of what `bounds` leave of the interval from `lower` to `upper`.
fn within(bounds: Bounds, lower: f64, upper: f64, random: f64) -> f64 {
    let (lower, upper) = (bounds.project(lower), bounds.project(upper));
    lower + random * (upper - lower)
}

/// Start `number`, from 1. A variable whose bounds are close enough is drawn from its whole range.
fn seeded(start: &[f64], bounds: &[Bounds], seed: u64, number: usize) -> Vec<f64> {
    let draw = |(j, (&value, &bounds)): (u64, (&f64, &Bounds))| {
        let value = bounds.project(if value.is_finite() { value } else { 0.0 });
        let (size, width) = (value.abs().max(1.0), bounds.upper - bounds.lower);
        let reach = if width <= 1e3 * size { width } else { RADII[number % RADII.len()] * size };
        within(bounds, value - reach, value + reach, uniform([seed, number as u64, j]))
    };
    (0..).zip(start.iter().zip(bounds)).map(draw).collect()
}

/// A value for `variable` in place of `value`, further from it with each `attempt`.
pub(crate) fn repaired(value: f64, bounds: Bounds, attempt: u64, variable: u32) -> f64 {
    let reach = 1e-2 * 2.0_f64.powi((attempt / 3) as i32) * value.abs().max(1.0);
    // Logarithms and roots want larger values, differences unequal ones, and overflows smaller ones.
    let (lower, upper) = match attempt % 3 {
        0 if value < bounds.upper => (value + 0.5 * reach, value + reach),
        0 | 1 => (value - reach, value + reach),
        _ => (0.0, value / (1.0 + 100.0 * reach)),
    };
    within(bounds, lower, upper, uniform([attempt, 0, variable.into()]))
}

/// Solves `model` from each of the options' starts with `solve`, `in_parallel` or in turn.
pub(crate) fn solve_model(
    model: &Model,
    options: &Options,
    monitor: &dyn Monitor,
    in_parallel: bool,
    solve: impl Fn(Cow<Model>, &Options, &dyn Monitor) -> Result<Solution, Error> + Sync,
) -> Result<Solution, Error> {
    let threads = if in_parallel { Some((options.thread_count() / options.starts).max(1)) } else { options.threads };
    let first = Options { starts: 1, threads, ..options.clone() };
    let others = Options { warm_start: false, ..first.clone() };
    let attempt = |number: usize| {
        if number == 0 {
            return Ok(Best::of(0, solve(Cow::Borrowed(model), &first, monitor)?));
        }
        let mut moved = model.clone();
        moved.start_mut().copy_from_slice(&seeded(model.start(), model.variable_bounds(), options.seed, number));
        Ok(Best::of(number, solve(Cow::Owned(moved), &others, &Quiet(monitor))?))
    };
    let (sign, is_due) = (model.sense().sign(), |&number: &usize| number == 0 || monitor.stop().is_none());
    let merge = |a: Result<Best, Error>, b: Result<Best, Error>| Ok(a?.merge(b?, sign));
    let best = if in_parallel {
        let numbers = (0..options.starts).into_par_iter().with_max_len(1);
        // Past a limit, the rest of a huge count must not even be looked at.
        let results = numbers.map(|number| is_due(&number).then(|| attempt(number)));
        results.while_some().reduce_with(merge)
    } else {
        (0..options.starts).take_while(is_due).map(attempt).reduce(merge)
    };
    Ok(best.unwrap_or_else(|| attempt(0))?.announce(monitor))
}

/// Improves on the `first` solution of a problem from the other starts. There is one problem, so they run in turn.
pub(crate) fn solve_again<P: Problem>(
    solver: &mut Solver<P>,
    first: Solution,
    options: &Options,
    monitor: &dyn Monitor,
) -> Solution {
    if options.starts <= 1 {
        return first;
    }
    let mut best = Best::of(0, first);
    for number in (1..options.starts).take_while(|_| monitor.stop().is_none()) {
        let x = seeded(solver.problem().start(), solver.problem().variable_bounds(), options.seed, number);
        let outcome = rescue::solve(solver, Start::Cold(&x), &Default::default(), options, &Quiet(monitor));
        best = best.merge(Best::of(number, Solution::new(outcome, Method::Whole)), solver.problem().sense().sign());
    }
    best.announce(monitor)
}

/// The best result of some starts.
struct Best {
    number: usize,
    solution: Solution,
    tried: usize,
    verified: usize,
}

impl Best {
    fn of(number: usize, solution: Solution) -> Self {
        Self { number, tried: 1, verified: usize::from(solution.status == Status::Optimal), solution }
    }

    /// Prefers a verified point, then a feasible one, then the better objective, then the earlier start. That is a
    /// total order, so the result does not depend on which thread finished first.
    fn merge(self, other: Self, sign: f64) -> Self {
        let key = |best: &Self| {
            let Solution { status, violation, relative, objective, .. } = best.solution;
            let violation =
                if status == Status::Optimal { 0.0 } else { violation.max(relative.violation.min(1.0)).max(1e-6) };
            [violation, if objective.is_nan() { f64::INFINITY } else { sign * objective }, best.number as f64]
        };
        let order =
            key(&self).iter().zip(key(&other)).map(|(a, b)| a.total_cmp(&b)).fold(Ordering::Equal, Ordering::then);
        let (tried, verified) = (self.tried + other.tried, self.verified + other.verified);
        Self { tried, verified, ..if order.is_le() { self } else { other } }
    }

    fn announce(self, monitor: &dyn Monitor) -> Solution {
        let Self { number, solution, tried, verified } = self;
        monitor.note(&format!(
            "Of {tried} starts, {verified} reached a verified point; start {} is the best.",
            number + 1
        ));
        solution
    }
}
