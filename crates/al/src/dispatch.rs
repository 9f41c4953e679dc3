//! Plans the solve of a model, and runs the method that the plan names.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cpre_comm::{Collective, Solo};
use cpre_expr::{Evaluator, Model, Structure};
use cpre_ipm::{Monitor, Outcome, Point, Solver, Start, Status};
use cpre_nl::Libraries;
use cpre_partition::Partition;

use crate::coupled::{Division, Part};
use crate::error::Error;
use crate::finish::{confirm, counting, finish, proved_conflict};
use crate::options::{Method, Options, PenaltyKind};
use crate::plan::{self, Plan};
use crate::proof::Expressions;
use crate::ranks::Leader;
use crate::solution::Solution;
use crate::watch::{After, Deadline};
use crate::{coupled, hints, pool, reformed, rescue, stage, starts};

/// No step of a Newton solve uses threads on a model with fewer nodes, variables and constraints than this.
const TINY: usize = 1000;
/// Up to this many, a search for contradicting rows costs next to nothing.
const EARLY_PROOF: usize = 20_000;
/// The most entries of a Hessian that is formed only for the final check of the stage search.
const CHECKED_ENTRIES: f64 = 1e8;

/// Solves a model. One passed by value is freed as soon as it is no longer needed.
///
/// # Errors
/// If the options exclude each other or a given partition does not fit. How a solve ends is in its [`Solution`].
pub fn solve<'a>(
    model: impl Into<Cow<'a, Model>>,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<Solution, Error> {
    solve_with(None, model.into(), options, monitor)
}

/// Solves in this process, or with the processes that `leader` leads.
pub(crate) fn solve_with(
    leader: Option<&Leader>,
    model: Cow<Model>,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<Solution, Error> {
    let (started, monitor) = (Instant::now(), &Deadline::new(monitor, options));
    let (job, names) = (Job { leader, options, monitor }, model.variable_names().clone());
    let solution = match options.threads {
        Some(threads) if may_use_threads(&model, options) => pool::with(threads.max(1), || job.run(model)),
        _ => job.run(model),
    }?;
    Ok(solution.worded(&names, started.elapsed()))
}

fn size(model: &Model) -> usize {
    model.graph().len() + model.variable_count() + model.constraint_count()
}

/// Whether the Hessian of `model` may be too large to hold, which is one reason for the stage search.
fn is_hessian_too_large(model: &Model) -> bool {
    let (structure, n) = (Structure::new(model), model.variable_count() as f64);
    let terms = structure.term_variables();
    (0..terms.rows()).map(|term| (terms.range(term).len() as f64).powi(2)).sum::<f64>().min(n * n)
        > 2.0 * CHECKED_ENTRIES
}

/// The derivatives that a solver is compiled with.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    First,
    Second,
}

fn may_use_threads(model: &Model, options: &Options) -> bool {
    size(model) >= TINY || options.method == Method::Stage || options.subsolver.is_some() || options.starts > 1
}

/// Who solves, how, and who watches.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub(crate) leader: Option<&'a Leader>,
    pub(crate) options: &'a Options,
    pub(crate) monitor: &'a dyn Monitor,
}

impl Job<'_> {
    fn run(self, model: Cow<Model>) -> Result<Solution, Error> {
        if self.options.starts > 1 {
            let Self { leader, options, monitor } = self;
            return starts::solve_model(&model, options, monitor, leader.is_none(), |model, options, monitor| {
                Job { leader, options, monitor }.run(model)
            });
        }
        reformed::solve(self, model)
    }

    /// Plans and solves `model` as it is written, from the `warm` point if there is one.
    pub(crate) fn solve(self, model: Cow<Model>, warm: Option<Point>) -> Result<Solution, Error> {
        let started = Instant::now();
        let Plan { method, partition, reason, division, .. } =
            plan::plan_for(&model, self.options, self.leader.map_or(1, Leader::processes))?;
        let planning = started.elapsed();
        self.monitor.note(&format!("Method {}: {reason}.", method.name()));

        if let Some(partition) =
            partition.as_ref().filter(|_| method == Method::Stage || self.options.penalty == PenaltyKind::Exact)
            && let Some(outcome) = self.early_conflict(&model)?
        {
            return Ok(partitioned(outcome, method, partition));
        }
        let start = warm.or_else(|| hints::warm_start(&model, self.options));
        let mut solution = match &partition {
            None => {
                let start = start.as_ref().map_or(Start::Problem, Start::Warm);
                let outcome = self.whole(model, Order::Second, |solver, expressions, monitor| {
                    rescue::solve(solver, start, expressions, self.options, monitor)
                });
                Solution::new(with_setup(outcome?), Method::Whole)
            }
            Some(partition) if method == Method::Stage => self.stage(model, partition)?,
            Some(partition) => {
                partitioned(self.coupled(model, partition, division, start.as_ref())?, method, partition)
            }
        };
        solution.times.partition += planning;
        Ok(solution)
    }

    /// An outer loop is slow to find that linear rows cannot hold, so on a small model they are tried first.
    fn early_conflict(self, model: &Model) -> Result<Option<Outcome>, Error> {
        if size(model) > EARLY_PROOF {
            return Ok(None);
        }
        let test = |solver: &mut _, _: &Expressions, monitor: &dyn Monitor| {
            proved_conflict(solver, &Expressions::default(), &self.options.newton, monitor)
        };
        Ok(self.whole(Cow::Borrowed(model), Order::Second, test)?.0)
    }

    /// Runs `work`, which needs no other process.
    pub(crate) fn alone<R>(self, work: impl FnOnce(&dyn Monitor) -> R) -> R {
        match self.leader {
            Some(leader) => leader.alone(self.monitor, work),
            None => work(self.monitor),
        }
    }

    /// Does `work` with one solver for all of the model. Also returns the time of its set-up.
    fn whole<R>(
        self,
        model: Cow<Model>,
        order: Order,
        work: impl FnOnce(&mut Solver<Evaluator>, &Expressions, &dyn Monitor) -> R,
    ) -> Result<(R, Duration), Error> {
        self.alone(|monitor| {
            let (started, serial) = (Instant::now(), self.options.threads == Some(1));
            let layout = hints::layout(&model).serial(serial).without_hessian(order == Order::First);
            let evaluator = match order {
                Order::First => Evaluator::first_order(&model),
                Order::Second if serial => Evaluator::single_threaded(&model),
                Order::Second => Evaluator::new(&model),
            };
            let expressions = Expressions::keep(model);
            let mut solver = Solver::new(evaluator, layout)?;
            let setup = started.elapsed();
            Ok((work(&mut solver, &expressions, monitor), setup))
        })
    }

    /// Under `auto`, a stalled search hands its point over to Newton steps on the same blocks.
    fn stage(self, model: Cow<Model>, partition: &Partition) -> Result<Solution, Error> {
        let Self { leader, options, monitor } = self;
        let ranks = leader.map_or_else(|| Arc::new(Solo) as Arc<dyn Collective>, Leader::order_stage);
        let end = stage::solve(&ranks, Some((&model, partition)), &Libraries::default(), options, monitor)?;
        let stage::Finish { outcome: first, hands_over } = end.expect("rank 0 gets the result");
        if matches!(first.status, Status::Limit(_))
            || (!hands_over && first.status == Status::Failed && first.undefined_at.is_some())
        {
            return Ok(partitioned(first, Method::Stage, partition));
        } else if !hands_over {
            let order = if is_hessian_too_large(&model) { Order::First } else { Order::Second };
            let judged = self.whole(model, order, |solver, expressions, monitor| {
                let outcome = finish(solver, first, &options.newton, monitor);
                if order == Order::First { outcome } else { confirm(solver, outcome, expressions, options, monitor) }
            });
            return Ok(partitioned(with_setup(judged?), Method::Stage, partition));
        }
        monitor.note(&format!("Method coupled takes over: {}.", first.message));
        let (mut options, monitor) = (options.clone(), &After(first.iterations, monitor));
        options.newton.max_iter = options.newton.max_iter.saturating_sub(first.iterations);
        let second = Job { leader, options: &options, monitor }.coupled(model, partition, None, Some(&first.point))?;
        Ok(partitioned(counting(second, &first), Method::Coupled, partition))
    }

    fn coupled(
        self,
        model: Cow<Model>,
        partition: &Partition,
        division: Option<Division>,
        start: Option<&Point>,
    ) -> Result<Outcome, Error> {
        let Self { leader, options, monitor } = self;
        match (division, leader) {
            (None, _) => self.alone(|monitor| Part::whole(model, partition, start).solve(None, options, monitor)),
            (Some(division), None) => coupled::solve_on_threads(model, partition, division, start, options, monitor),
            (Some(division), Some(leader)) => leader.coupled(model, partition, division, start, options, monitor),
        }
    }
}

fn with_setup((mut outcome, setup): (Outcome, Duration)) -> Outcome {
    outcome.times.setup += setup;
    outcome
}

fn partitioned(outcome: Outcome, method: Method, partition: &Partition) -> Solution {
    Solution {
        blocks: partition.blocks(),
        global_constraints: partition.global_constraints().len(),
        linking_variables: partition.linking_variables().len(),
        ..Solution::new(outcome, method)
    }
}
