//! One form of a model, planned, compiled and ready to be solved any number of times.

use std::borrow::Cow;
use std::time::{Duration, Instant};

use cpre_expr::{Evaluator, Model};
use cpre_ipm::{Outcome, Point, Status};
use cpre_partition::Partition;

use crate::coupled::{Team, cut};
use crate::deal::Division;
use crate::error::Error;
use crate::finish::counting;
use crate::job::Job;
use crate::newton::{Labels, NewtonSolver, compile};
use crate::options::{Method, Options, PenaltyKind};
use crate::plan::{self, Plan};
use crate::proof::{Expressions, is_cheap_to_keep};
use crate::ranks::Leader;
use crate::solution::{Blocks, Solution};
use crate::watch::After;
use crate::{hints, staged};

/// What does the solving, and keeps its work.
enum Engine {
    /// One solver for all of the model, whole or in blocks.
    Single(Box<NewtonSolver<Evaluator>>),
    /// One solver for each of several threads.
    Team(Team),
    /// The stage search and other processes keep nothing but the blocks.
    Stage(Partition),
    Processes(Partition, Option<Division>),
}

pub(crate) struct Prepared {
    engine: Engine,
    method: Method,
    blocks: Blocks,
    /// The time of planning that no solution has reported yet.
    planning: Duration,
}

/// Frees a model that is large and that nobody else holds.
fn release(model: &mut Option<Cow<Model>>) {
    model.take_if(|model| !is_cheap_to_keep(model));
}

impl Prepared {
    /// Plans `model` and compiles it. Gives it back, unless it is large, owned and of no further use.
    pub(crate) fn new<'a>(job: Job, model: Cow<'a, Model>) -> Result<(Self, Option<Cow<'a, Model>>), Error> {
        let started = Instant::now();
        let plan = plan::plan_for(&model, job.options, job.leader.map_or(1, Leader::processes))?;
        let planning = started.elapsed();
        job.monitor.note(&format!("Method {}: {}.", plan.method.name(), plan.reason));
        let (Plan { method, partition, division, .. }, options) = (plan, job.options);
        let (blocks, started) = (Blocks::of(partition.as_ref()), Instant::now());
        let mut kept;
        let engine = match (partition, division) {
            (Some(partition), _) if method == Method::Stage => {
                kept = Some(model);
                Engine::Stage(partition)
            }
            (Some(partition), Some(division)) if job.leader.is_some() => {
                kept = Some(model);
                Engine::Processes(partition, Some(division))
            }
            (Some(partition), Some(division)) => {
                let Division { structure, deal } = division;
                let parts = cut(&model, &structure, &partition, &deal);
                drop(structure);
                kept = Some(model);
                release(&mut kept);
                Engine::Team(Team::new(parts, partition, deal, options, started)?)
            }
            (partition, _) => {
                let (evaluator, layout) = (compile(&model, options), hints::layout(&model, options));
                kept = Some(model);
                release(&mut kept);
                let mut solver = NewtonSolver::new(evaluator, layout, partition.as_ref().map(Labels::of))?;
                solver.setup = started.elapsed();
                Engine::Single(Box::new(solver))
            }
        };
        Ok((Self { engine, method, blocks, planning }, kept))
    }

    /// Takes over the bounds and the start of `model`, and its functions too if they `differ`. Returns false if the plan
    /// or the patterns do not fit it.
    pub(crate) fn update(&mut self, model: &Model, differ: bool, options: &Options) -> Result<bool, Error> {
        match &mut self.engine {
            Engine::Single(solver) if differ => {
                let started = Instant::now();
                let evaluator = compile(model, options);
                if !solver.fits(&evaluator) {
                    return Ok(false);
                }
                solver.setup += started.elapsed();
                solver.update(|problem| *problem = evaluator)?;
            }
            Engine::Single(solver) => solver.update(|problem| {
                problem.variable_bounds_mut().copy_from_slice(model.variable_bounds());
                problem.constraint_bounds_mut().copy_from_slice(model.constraint_bounds());
                problem.start_mut().copy_from_slice(model.start());
            })?,
            Engine::Team(team) => return team.update(model, differ),
            Engine::Stage(partition) => return Ok(!differ || partition.validate(&plan::hypergraph(model)).is_ok()),
            Engine::Processes(..) => return Ok(false),
        }
        Ok(true)
    }

    /// Solves, from the `warm` point if there is one. `model` is what [`new`](Self::new) gave back.
    pub(crate) fn solve(
        &mut self,
        job: Job,
        model: Option<Cow<Model>>,
        warm: Option<&Point>,
    ) -> Result<Solution, Error> {
        let Job { leader, options, monitor } = job;
        let has_outer_loop =
            self.method == Method::Stage || (self.method == Method::Coupled && options.penalty == PenaltyKind::Exact);
        let conflict = model.as_ref().filter(|_| has_outer_loop).map(|model| staged::early_conflict(job, model));
        let mut method = self.method;
        let outcome = match (conflict.transpose()?.flatten(), &mut self.engine, model, leader) {
            (Some(conflict), ..) => conflict,
            (_, Engine::Single(solver), model, _) => {
                job.alone(|monitor| solver.solve(warm, Expressions(model.as_deref()), options, monitor))
            }
            (_, Engine::Team(team), ..) => team.solve(warm, options, monitor),
            (_, Engine::Processes(partition, division @ Some(_)), Some(model), Some(leader)) => {
                let division = division.take().expect("the pattern has matched");
                leader.coupled(model, partition, division, warm, options, monitor)?
            }
            (_, Engine::Stage(partition), Some(model), _) => match staged::solve(job, model, partition, warm)? {
                staged::Ending::Judged(outcome) => outcome,
                staged::Ending::Stuck(outcome, model) => {
                    method = Method::Coupled;
                    hand_over(job, *model, partition, &outcome)?
                }
            },
            _ => Outcome::new(Status::Failed, "the model is gone", Point::default(), cpre_ipm::Quality::UNDEFINED),
        };
        let mut solution = Solution::new(outcome, method, self.blocks);
        solution.times.partition += std::mem::take(&mut self.planning);
        Ok(solution)
    }

    /// The one solver that has all of the model, if there is one.
    pub(crate) fn single(&mut self) -> Option<&mut NewtonSolver<Evaluator>> {
        if let Engine::Single(solver) = &mut self.engine { Some(solver) } else { None }
    }
}

/// Under `auto`, a stalled stage search hands its point over to Newton steps on the same blocks.
fn hand_over(job: Job, mut model: Cow<Model>, partition: &Partition, first: &Outcome) -> Result<Outcome, Error> {
    job.monitor.note(&format!("Method coupled takes over: {}.", first.message));
    let mut options = job.options.clone();
    options.newton.max_iter = options.newton.max_iter.saturating_sub(first.iterations);
    model.to_mut().start_mut().copy_from_slice(&first.point.x);
    let layout = hints::layout(&model, &options);
    let second = job.alone(|monitor| {
        let mut solver = NewtonSolver::new(compile(&model, &options), layout, Some(Labels::of(partition)))?;
        let monitor = &After(first.iterations, monitor);
        Ok::<_, Error>(solver.solve(Some(&first.point), Expressions(Some(&model)), &options, monitor))
    });
    Ok(counting(second?, first))
}

/// The prepared form that a solver keeps from one solve to the next.
#[derive(Default)]
pub(crate) struct Slot {
    pub(crate) prepared: Option<Prepared>,
    /// The fingerprint of the functions that it was compiled from; `None` if there will be no further solve.
    pub(crate) functions: Option<u64>,
    /// Whether the next form is known to have those functions.
    pub(crate) is_unchanged: bool,
}

impl Slot {
    /// A slot whose solver will solve again.
    pub(crate) fn lasting() -> Self {
        Self { functions: Some(0), ..Self::default() }
    }

    /// Solves `form` with as much of the earlier work as fits it. Without a `warm` point, the options decide whether the
    /// form's own start is one.
    pub(crate) fn solve(&mut self, job: Job, form: Cow<Model>, warm: Option<&Point>) -> Result<Solution, Error> {
        let own = if warm.is_none() { hints::warm_start(&form, job.options) } else { None };
        let functions =
            self.functions.map(|old| if std::mem::take(&mut self.is_unchanged) { old } else { form.fingerprint() });
        let differ = std::mem::replace(&mut self.functions, functions) != functions;
        // If the solve panics or fails, the slot stays empty.
        let mut kept = self.prepared.take();
        if !kept.as_mut().map_or(Ok(false), |kept| kept.update(&form, differ, job.options))? {
            kept = None;
        }
        let (mut prepared, form) = match kept {
            Some(kept) => (kept, Some(form)),
            None => Prepared::new(job, form)?,
        };
        let solution = prepared.solve(job, form, warm.or(own.as_ref()))?;
        self.prepared = functions.map(|_| prepared);
        Ok(solution)
    }
}
