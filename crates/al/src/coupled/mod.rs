//! Newton steps on all blocks at once.
//!
//! Every rank runs the same interior-point method on its own [`Part`] of the model, and the ranks meet only in sums
//! over the shared border. Here the ranks are threads; [`crate::ranks`] runs the same parts on processes.

mod deal;
mod part;

use std::borrow::Cow;
use std::sync::Mutex;
use std::time::Instant;

use cpre_expr::{Model, Structure};
use cpre_ipm::{Monitor, Outcome, Point};
use cpre_partition::Partition;
use rayon::prelude::*;

pub(crate) use self::deal::{Deal, spread};
pub(crate) use self::part::{Cutter, Part};
use crate::error::Error;
use crate::options::Options;
use crate::pool;
use crate::watch::Quiet;

/// How a model is divided between several ranks.
#[derive(Clone, Debug)]
pub(crate) struct Division {
    pub(crate) structure: Structure,
    pub(crate) deal: Deal,
}

/// Solves with one thread, or an equal share of the threads, for each rank of `division`.
pub(crate) fn solve_on_threads(
    model: Cow<Model>,
    partition: &Partition,
    division: Division,
    start: Option<&Point>,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<Outcome, Error> {
    let (started, count) = (Instant::now(), division.deal.ranks());
    let cutter = Cutter::new(&model, partition, &division, start);
    let parts: Vec<_> = (0..count).into_par_iter().map(|rank| Mutex::new(Some(cutter.part(rank)))).collect();
    drop(cutter);
    let Division { deal, structure } = division;
    drop((model, structure));
    let cutting = started.elapsed();

    let threads = (options.thread_count() / count).max(1);
    let options = Options { threads: Some(threads), ..options.clone() };
    let outcomes = cpre_comm::team(count, |ranks| {
        let part = parts[ranks.rank()].lock().ok().and_then(|mut part| part.take()).expect("one part for each rank");
        let quiet = Quiet(monitor);
        let monitor = if ranks.rank() == 0 { monitor } else { &quiet };
        let solve = || part.solve(Some(ranks), &options, monitor);
        if threads > 1 { pool::in_new(threads, solve) } else { solve() }
    });
    let mut outcome = assemble(&deal, outcomes.into_iter().collect::<Result<_, Error>>()?);
    outcome.times.setup += cutting;
    Ok(outcome)
}

/// The outcome for the whole model. The ranks have agreed on everything but their own vectors.
pub(crate) fn assemble(deal: &Deal, mut outcomes: Vec<Outcome>) -> Outcome {
    let variables = |of: fn(&Outcome) -> &[f64]| deal.variables.assemble(outcomes.iter().map(of));
    let rows = |of: fn(&Outcome) -> &[f64]| deal.rows.assemble(outcomes.iter().map(of));
    let mut point = Point::new(variables(|part| &part.point.x));
    point.duals = rows(|part| &part.point.duals);
    point.lower_duals = variables(|part| &part.point.lower_duals);
    point.upper_duals = variables(|part| &part.point.upper_duals);
    let constraints = rows(|part| &part.constraints);
    let undefined_at = outcomes[0]
        .undefined_at
        .as_ref()
        .map(|_| variables(|part| part.undefined_at.as_ref().unwrap_or(&part.point.x)));

    let mut remarks = Vec::new();
    for (rank, part) in outcomes.iter().enumerate().filter(|(_, part)| !part.remarks.is_empty()) {
        let held = deal.variables.held(rank);
        remarks.extend(part.remarks.iter().filter_map(|remark| remark.renumbered(|j| Some(*held.get(j)? as usize))));
    }

    let mut whole = outcomes.swap_remove(0);
    whole.remarks = remarks;
    (whole.point, whole.constraints, whole.undefined_at) = (point, constraints, undefined_at);
    whole
}
