//! The interior-point method, and what is tried when it fails.

use cpre_expr::Problem;
use cpre_ipm::{Limit, Monitor, MuStrategy, Outcome, Scaling, Solver, Start, Status, Times};

use crate::NewtonOptions;
use crate::options::{Options, PenaltyKind};
use crate::outer;
use crate::watch::After;

/// The iterations after which an attempt on a constrained problem makes way for the next.
const ATTEMPT_ITERATIONS: usize = 3000;
/// Problems with more Jacobian and Hessian entries than this are not restarted from other points.
const RESTART_ENTRIES: f64 = 1e5;

/// The weight of the objective against the distance in the first proximal problem; in the last it is the inverse.
const FIRST_REACH: f64 = 1e-5;
const PROXIMAL_TOLERANCE: f64 = 1e-6;

/// One way to attack a problem.
#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    /// The options as given.
    First,
    /// The other rule for the barrier parameter, from the same start.
    OtherBarrier,
    /// Every constraint in the augmented Lagrangian, which regularises dependent rows and missing interiors.
    AllGlobal,
    /// A sequence of problems that each stay near the solution of the one before.
    Proximal,
    /// From the best point so far, with scales chosen there.
    Rescaled,
    /// From a seeded point at this relative distance from the start.
    Elsewhere(u64, f64),
    /// From the best point so far, for as long as there is progress.
    Persevere,
}

const LADDER: [Attempt; 10] = [
    Attempt::First,
    Attempt::Proximal,
    Attempt::OtherBarrier,
    Attempt::AllGlobal,
    Attempt::Rescaled,
    Attempt::Elsewhere(1, 0.01),
    Attempt::Elsewhere(2, 0.1),
    Attempt::Elsewhere(3, 0.5),
    Attempt::Elsewhere(4, 2.0),
    Attempt::Persevere,
];

impl Attempt {
    fn description(self) -> &'static str {
        match self {
            Self::First => "the interior-point method",
            Self::OtherBarrier => "the other rule for the barrier parameter",
            Self::AllGlobal => "the augmented Lagrangian of all constraints",
            Self::Proximal => "short moves along the feasible set",
            Self::Rescaled => "new scales at the best point so far",
            Self::Elsewhere(..) => "another starting point",
            Self::Persevere => "more iterations from the best point so far",
        }
    }
}

/// Solves with Newton steps. With shared ranks this is collective, and all ranks take the same decisions.
pub(crate) fn solve<P: Problem>(
    solver: &mut Solver<P>,
    start: Start,
    options: &Options,
    monitor: &dyn Monitor,
) -> Outcome {
    let mut record = Record::new(solver, options);
    for attempt in LADDER {
        if !record.is_worth(attempt) {
            continue;
        }
        if attempt != Attempt::First {
            monitor.note(&format!("No solution yet: {}. Trying {}.", record.last_message, attempt.description()));
        }
        let outcome = record.run(solver, attempt, start, &After(record.iterations, monitor));
        if record.add(attempt, outcome) {
            break;
        }
    }
    record.conclude()
}

/// The proximal-point method: starts at the nearest feasible point, and lets the objective draw each solution
/// further from the one before. It follows the valley that the start lies in, where long Newton steps leave it.
fn proximal<P: Problem>(
    solver: &mut Solver<P>,
    start: Start,
    newton: &NewtonOptions,
    monitor: &dyn Monitor,
) -> Outcome {
    let mut settings = newton.clone();
    (settings.verify, settings.tol, settings.reach) = (false, PROXIMAL_TOLERANCE, Some(FIRST_REACH));
    let mut outcome = solver.solve(start, &settings, monitor);
    while let (Some(reach), Status::Optimal | Status::Inexact) = (settings.reach, outcome.status) {
        settings.reach = Some(10.0 * reach);
        if reach * FIRST_REACH >= 1.0 {
            settings = newton.clone();
        }
        settings.max_iter = newton.max_iter.saturating_sub(outcome.iterations);
        let mut next = solver.solve(Start::Warm(&outcome.point), &settings, &After(outcome.iterations, monitor));
        next.iterations += outcome.iterations;
        next.times += outcome.times;
        outcome = next;
    }
    if settings.reach.is_some() && outcome.status == Status::Unbounded {
        outcome.status = Status::Failed;
    }
    outcome
}

/// What the attempts so far have found.
struct Record<'a> {
    options: &'a Options,
    sign: f64,
    has_rows: bool,
    has_bounds: bool,
    is_small: bool,
    /// The outcome to return if nothing better comes.
    best: Option<Outcome>,
    last_message: String,
    /// The limit that ended the whole solve.
    limit: Option<Limit>,
    /// Attempts that ended as unbounded, and that ran out of their iterations.
    unbounded: usize,
    cut_short: usize,
    iterations: usize,
    outer_iterations: usize,
    times: Times,
}

impl<'a> Record<'a> {
    fn new<P: Problem>(solver: &Solver<P>, options: &'a Options) -> Self {
        let problem = solver.problem();
        let anywhere = |fact: bool| solver.max_over_ranks(f64::from(u8::from(fact))) > 0.0;
        let mut bounds = problem.variable_bounds().iter().chain(problem.constraint_bounds());
        let entries = problem.jacobian_pattern().entries() + problem.hessian_pattern().entries();
        Self {
            options,
            sign: problem.sense().sign(),
            has_rows: anywhere(!problem.constraint_bounds().is_empty()),
            has_bounds: anywhere(bounds.any(|b| !b.is_fixed() && (b.lower.is_finite() || b.upper.is_finite()))),
            is_small: solver.sum_over_ranks(entries as f64) <= RESTART_ENTRIES,
            best: None,
            last_message: String::new(),
            limit: None,
            unbounded: 0,
            cut_short: 0,
            iterations: 0,
            outer_iterations: 0,
            times: Times::default(),
        }
    }

    fn is_worth(&self, attempt: Attempt) -> bool {
        match attempt {
            Attempt::First => true,
            Attempt::OtherBarrier => self.has_bounds,
            Attempt::AllGlobal | Attempt::Proximal => self.has_rows,
            Attempt::Rescaled => self.unbounded == 0,
            Attempt::Elsewhere(..) => self.is_small,
            Attempt::Persevere => self.cut_short > 0,
        }
    }

    fn run<P: Problem>(
        &self,
        solver: &mut Solver<P>,
        attempt: Attempt,
        start: Start,
        monitor: &dyn Monitor,
    ) -> Outcome {
        let mut newton = self.options.newton.clone();
        newton.max_iter = newton.max_iter.saturating_sub(self.iterations);
        if self.has_rows && attempt != Attempt::Persevere {
            newton.max_iter = newton.max_iter.min(ATTEMPT_ITERATIONS);
        }
        let best = self.best.as_ref().map(|best| &best.point);
        // What was too close to its bounds for a warm start is not tried in that way again.
        let again = if let Start::Warm(point) = start { Start::Cold(&point.x) } else { start };
        let start = match attempt {
            Attempt::First => start,
            Attempt::OtherBarrier => {
                let adaptive = newton.mu_strategy == MuStrategy::Adaptive;
                newton.mu_strategy = if adaptive { MuStrategy::Monotone } else { MuStrategy::Adaptive };
                again
            }
            Attempt::AllGlobal => {
                let rows: Vec<usize> = (0..solver.problem().constraint_bounds().len()).collect();
                let options = Options { newton, penalty: PenaltyKind::Augmented, ..Options::default() };
                return outer::solve(solver, &rows, again, &options, monitor);
            }
            Attempt::Proximal => return proximal(solver, again, &newton, monitor),
            Attempt::Rescaled => {
                (newton.scaling, newton.bound_push) = (Scaling::Gradient, 1e-6);
                (newton.mu_strategy, newton.mu_init) = (MuStrategy::Monotone, Some(1e-5));
                best.map_or(again, |point| Start::Cold(&point.x))
            }
            Attempt::Elsewhere(seed, radius) => Start::Perturbed(seed.wrapping_add(self.options.seed << 8), radius),
            Attempt::Persevere => best.map_or(again, Start::Warm),
        };
        solver.solve(start, &newton, monitor)
    }

    /// Counts an outcome, and returns whether the solve is over.
    fn add(&mut self, attempt: Attempt, mut outcome: Outcome) -> bool {
        self.iterations += outcome.iterations;
        self.outer_iterations += outcome.outer_iterations;
        self.times += outcome.times;
        match outcome.status {
            Status::Limit(Limit::Iterations) if self.iterations < self.options.newton.max_iter => {
                (outcome.status, outcome.message) = (Status::Failed, "the iteration is converging too slowly".into());
                self.cut_short += 1;
            }
            Status::Limit(limit) => self.limit = Some(limit),
            Status::Unbounded => self.unbounded += 1,
            _ => {}
        }
        // A stationary point far above a nearly optimal one is a plateau, not the answer. So is one that a random
        // start finds far above any feasible point.
        let random = matches!(attempt, Attempt::Elsewhere(..));
        let is_feasible = |best: &Outcome| best.quality.violation <= self.options.newton.violation_limit();
        if let Some(best) =
            self.best.as_ref().filter(|best| best.status == Status::Inexact || (random && is_feasible(best)))
        {
            let (known, found) = (best.quality.objective, outcome.quality.objective);
            if outcome.status == Status::Optimal && self.sign * (found - known) > 10.0 * known.abs().max(1.0) {
                (outcome.status, outcome.message) = (Status::Failed, "the stationary point is a far worse one".into());
            }
        }
        // An undefined model, and bounds that contradict themselves, end before the first iteration.
        let hopeless = outcome.undefined_at.is_some() || (outcome.status == Status::Infeasible && self.iterations == 0);
        let over = outcome.status == Status::Optimal || self.limit.is_some() || self.unbounded >= 2 || hopeless;
        self.last_message.clone_from(&outcome.message);
        if self.best.as_ref().is_none_or(|best| self.prefers(&outcome, best)) {
            self.best = Some(outcome);
        }
        over
    }

    /// A feasible point refutes a claim of infeasibility, and a verdict beats a breakdown.
    fn prefers(&self, new: &Outcome, old: &Outcome) -> bool {
        let rank = |outcome: &Outcome| match outcome.status {
            Status::Optimal => 5,
            Status::Unbounded => 4,
            Status::Inexact => 3,
            _ if outcome.quality.violation <= self.options.newton.violation_limit() => 2,
            Status::Infeasible => 1,
            _ => 0,
        };
        let better = || match new.status {
            Status::Inexact => new.quality.stationarity < old.quality.stationarity,
            _ => new.quality.is_better_than(&old.quality, self.sign),
        };
        rank(new) > rank(old) || (rank(new) == rank(old) && better())
    }

    fn conclude(self) -> Outcome {
        let undefined =
            || Outcome::new(Status::Failed, "nothing was tried", Default::default(), cpre_ipm::Quality::UNDEFINED);
        let mut outcome = self.best.unwrap_or_else(undefined);
        if let (Some(limit), false) = (self.limit, outcome.status == Status::Unbounded) {
            (outcome.status, outcome.message) = (Status::Limit(limit), "stopped at a limit".into());
        }
        (outcome.iterations, outcome.outer_iterations, outcome.times) =
            (self.iterations, self.outer_iterations, self.times);
        outcome
    }
}
