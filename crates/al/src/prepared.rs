//! One form of a model, planned, compiled and ready to be solved any number of times.

use std::borrow::Cow;
use std::time::{Duration, Instant};

use cpre_expr::{Evaluator, Model};
use cpre_ipm::{Outcome, Point};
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

/// What does the solving. The first solve compiles a plan, and later ones keep that work.
enum Engine {
    /// A plan for one solver, whole or in blocks.
    Undivided(Option<Partition>),
    /// A plan for several threads or processes.
    Divided(Partition, Box<Division>),
    Single(Box<NewtonSolver<Evaluator>>),
    Team(Box<Team>),
    /// The stage search keeps nothing but the blocks.
    Stage(Partition),
}

pub(crate) struct Prepared {
    engine: Engine,
    method: Method,
    blocks: Blocks,
    /// The time of planning that no solution has reported yet.
    planning: Duration,
}

impl Prepared {
    fn new(job: Job, model: &Model) -> Result<Self, Error> {
        let started = Instant::now();
        let Plan { method, partition, division, reason, .. } =
            plan::plan_for(model, job.options, job.leader.map_or(1, Leader::processes))?;
        let (planning, blocks) = (started.elapsed(), Blocks::of(partition.as_ref()));
        job.monitor.note(&format!("Method {}: {reason}.", method.name()));
        let engine = match (partition, division) {
            (Some(partition), _) if method == Method::Stage => Engine::Stage(partition),
            (Some(partition), Some(division)) => Engine::Divided(partition, Box::new(division)),
            (partition, _) => Engine::Undivided(partition),
        };
        Ok(Self { engine, method, blocks, planning })
    }

    /// Takes over the bounds and the start of `model`, and its functions too if they `differ`. Returns false if the plan
    /// or the patterns do not fit it.
    fn update(&mut self, model: &Model, differ: bool, options: &Options) -> Result<bool, Error> {
        match &mut self.engine {
            Engine::Single(solver) if differ => {
                if !solver.take_functions(model, options) {
                    return Ok(false);
                }
                solver.update(|_| ())?;
            }
            Engine::Single(solver) => solver.update(|problem| {
                problem.variable_bounds_mut().copy_from_slice(model.variable_bounds());
                problem.constraint_bounds_mut().copy_from_slice(model.constraint_bounds());
                problem.start_mut().copy_from_slice(model.start());
            })?,
            Engine::Team(team) => return team.update(model, differ),
            Engine::Stage(partition) => return Ok(!differ || partition.validate(&plan::hypergraph(model)).is_ok()),
            Engine::Undivided(_) | Engine::Divided(..) => return Ok(false),
        }
        Ok(true)
    }

    /// Solves, from the `warm` point if there is one. Also returns the work that can serve again.
    fn solve(self, job: Job, model: Cow<Model>, warm: Option<&Point>) -> Result<(Solution, Option<Self>), Error> {
        let Self { engine, method, blocks, planning } = self;
        let has_outer_loop =
            method == Method::Stage || (method == Method::Coupled && job.options.penalty == PenaltyKind::Exact);
        let conflict = if has_outer_loop { staged::early_conflict(job, &model)? } else { None };
        let mut last_method = method;
        let (outcome, engine) = match conflict {
            Some(conflict) => (conflict, Some(engine)),
            None => engine.solve(job, model, warm, &mut last_method)?,
        };
        let mut solution = Solution::new(outcome, last_method, blocks);
        solution.times.partition += planning;
        Ok((solution, engine.map(|engine| Self { engine, method, blocks, planning: Duration::ZERO })))
    }

    /// The one solver that has all of the model, if there is one.
    pub(crate) fn single(&mut self) -> Option<&mut NewtonSolver<Evaluator>> {
        if let Engine::Single(solver) = &mut self.engine { Some(solver) } else { None }
    }
}

impl Engine {
    /// Solves, and returns the engine for the next solve. A large model is freed once it is compiled, unless it is
    /// borrowed. `method` changes if another takes over.
    fn solve(
        self,
        job: Job,
        model: Cow<Model>,
        warm: Option<&Point>,
        method: &mut Method,
    ) -> Result<(Outcome, Option<Self>), Error> {
        let (Job { leader, options, monitor }, started) = (job, Instant::now());
        let by_single = |mut solver: Box<NewtonSolver<Evaluator>>, model: Option<&Model>| {
            let outcome = job.alone(|monitor| solver.solve(warm, Expressions(model), options, monitor));
            (outcome, Some(Self::Single(solver)))
        };
        let by_team = |mut team: Box<Team>| (team.solve(warm, options, monitor), Some(Self::Team(team)));
        Ok(match (self, leader) {
            (Self::Single(solver), _) => by_single(solver, Some(&model)),
            (Self::Team(team), _) => by_team(team),
            (Self::Undivided(partition), _) => {
                let (evaluator, layout) = (compile(&model, options), hints::layout(&model, options));
                let model = Some(model).filter(is_cheap_to_keep);
                let mut solver = NewtonSolver::new(evaluator, layout, partition.as_ref().map(Labels::of))?;
                solver.setup = started.elapsed();
                by_single(Box::new(solver), model.as_deref())
            }
            (Self::Divided(partition, division), Some(leader)) => {
                (leader.coupled(model, &partition, *division, warm, options, monitor)?, None)
            }
            (Self::Divided(partition, division), None) => {
                let Division { structure, deal } = *division;
                let parts = cut(&model, &structure, &partition, &deal);
                drop((structure, model));
                by_team(Box::new(Team::new(parts, partition, deal, options, started)?))
            }
            (Self::Stage(partition), _) => {
                let outcome = match staged::solve(job, model, &partition, warm)? {
                    staged::Ending::Judged(outcome) => outcome,
                    staged::Ending::Stuck(outcome, model) => {
                        *method = Method::Coupled;
                        hand_over(job, *model, &partition, &outcome)?
                    }
                };
                (outcome, Some(Self::Stage(partition)))
            }
        })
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
}

impl Slot {
    /// A slot whose solver will solve again.
    pub(crate) fn lasting() -> Self {
        Self { functions: Some(0), ..Self::default() }
    }

    /// Solves `form` with as much of the earlier work as fits it. Without a `warm` point, the options decide whether the
    /// form's own start is one.
    pub(crate) fn solve(&mut self, job: Job, form: Cow<Model>, warm: Option<&Point>) -> Result<Solution, Error> {
        let functions = self.functions.map(|_| form.fingerprint());
        let differ = std::mem::replace(&mut self.functions, functions) != functions;
        self.solve_changed(job, form, warm, differ)
    }

    /// The same, for a caller that knows whether the functions `differ` from those of the last form.
    pub(crate) fn solve_changed(
        &mut self,
        job: Job,
        form: Cow<Model>,
        warm: Option<&Point>,
        differ: bool,
    ) -> Result<Solution, Error> {
        let own = if warm.is_none() { hints::warm_start(&form, job.options) } else { None };
        // If the solve panics or fails, the slot stays empty.
        let mut kept = self.prepared.take();
        if !kept.as_mut().map_or(Ok(false), |kept| kept.update(&form, differ, job.options))? {
            kept = None;
        }
        let prepared = kept.map_or_else(|| Prepared::new(job, &form), Ok)?;
        let (solution, prepared) = prepared.solve(job, form, warm.or(own.as_ref()))?;
        self.prepared = self.functions.and(prepared);
        Ok(solution)
    }
}
