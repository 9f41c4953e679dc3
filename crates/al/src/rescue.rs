//! The interior-point method, and what is tried when it fails.

use cpre_expr::Problem;
use cpre_ipm::{Limit, Monitor, MuStrategy, Outcome, Remark, Scaling, Solver, Start, Status, Subproblem, Times};

use crate::NewtonOptions;
use crate::options::{Options, PenaltyKind};
use crate::outer;
use crate::proof::Expressions;
use crate::watch::After;

/// The iterations after which an attempt on a constrained problem makes way for the next.
const ATTEMPT_ITERATIONS: usize = 3000;
/// Problems with more Jacobian and Hessian entries than this are not restarted from other points.
const RESTART_ENTRIES: f64 = 1e5;
/// With more than this many, all rescues together have a budget of iterations: at first, and once the violation has
/// reached a local minimum.
const BUDGET_ENTRIES: f64 = 4e4;
const LARGE_ITERATIONS: usize = 5000;
const LARGE_INFEASIBLE_ITERATIONS: usize = 100;
/// Problems with at most this many entries are searched for a feasible point from distant starts, each for a few iterations.
const SEARCH_ENTRIES: f64 = 5e3;
const DISTANT_STARTS: u64 = 40;
const DISTANT_ITERATIONS: usize = 150;
/// The relative distances of those starts, in turn.
const DISTANCES: [f64; 5] = [4.0, 10.0, 2.0, 100.0, 1e4];

/// The weight of the objective against the distance in the first proximal problem; in the last it is the inverse.
const FIRST_REACH: f64 = 1e-5;
const PROXIMAL_TOLERANCE: f64 = 1e-6;

/// One way to attack a problem.
#[derive(Clone, Copy, PartialEq)]
enum Attempt {
    /// The options as given.
    First,
    /// The linear rows alone, in search of a proof that they cannot hold.
    LinearRows,
    /// From the best point so far, with everything scaled by the size of its terms there.
    TermsAtBest,
    /// From the same start, with everything scaled by the size of its terms there.
    TermsAtStart,
    /// From the same start, with a barrier parameter that is not held at first.
    Eager,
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
    /// Briefly from a seeded point far away, while no feasible point is known.
    Afar(u64),
    /// From the best point so far, for as long as there is progress.
    Persevere,
}

const LADDER: [Attempt; 13] = [
    Attempt::First,
    Attempt::LinearRows,
    Attempt::TermsAtBest,
    Attempt::Eager,
    Attempt::Proximal,
    Attempt::AllGlobal,
    Attempt::OtherBarrier,
    Attempt::TermsAtStart,
    Attempt::Rescaled,
    Attempt::Elsewhere(1, 0.01),
    Attempt::Elsewhere(2, 0.1),
    Attempt::Elsewhere(3, 0.5),
    Attempt::Elsewhere(4, 2.0),
];

impl Attempt {
    fn description(self) -> &'static str {
        match self {
            Self::First => "the interior-point method",
            Self::LinearRows => "the linear constraints alone",
            Self::TermsAtBest => "the units of the terms at the best point so far",
            Self::TermsAtStart => "the units of the terms at the start",
            Self::Afar(_) => "a distant starting point",
            Self::Eager => "a barrier parameter that falls from the first step",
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
    expressions: &Expressions,
    options: &Options,
    monitor: &dyn Monitor,
) -> Outcome {
    let ladder = LADDER.into_iter().chain((0..DISTANT_STARTS).map(Attempt::Afar)).chain([Attempt::Persevere]);
    climb(Record::new(solver, options), ladder, solver, start, expressions, monitor)
}

/// Puts the word of another method that the model is infeasible or unbounded to the test. Collective.
pub(crate) fn confirm<P: Problem>(
    solver: &mut Solver<P>,
    claim: Outcome,
    expressions: &Expressions,
    options: &Options,
    monitor: &dyn Monitor,
) -> Outcome {
    if !matches!(claim.status, Status::Infeasible | Status::Unbounded) {
        return claim;
    }
    monitor.note(&format!("Newton steps on all variables check the finding that {}.", claim.message));
    let mut options = options.clone();
    options.newton.max_iter = options.newton.max_iter.saturating_sub(claim.iterations);
    let mut outcome = solve(solver, Start::Problem, expressions, &options, &After(claim.iterations, monitor));
    if outcome.status == Status::Infeasible && claim.status == Status::Infeasible && outcome.message != claim.message {
        outcome.message = format!("{}; {}", claim.message, outcome.message);
    }
    outcome.iterations += claim.iterations;
    outcome.outer_iterations += claim.outer_iterations;
    outcome.times += claim.times;
    outcome
}

fn climb<P: Problem>(
    mut record: Record,
    ladder: impl Iterator<Item = Attempt>,
    solver: &mut Solver<P>,
    start: Start,
    expressions: &Expressions,
    monitor: &dyn Monitor,
) -> Outcome {
    for attempt in ladder {
        if !record.is_worth(attempt) {
            continue;
        }
        if attempt != Attempt::First {
            monitor.note(&format!("No solution yet: {}. Trying {}.", record.last_message, attempt.description()));
        }
        let mut outcome = record.run(solver, attempt, start, &After(record.iterations, monitor));
        let is_convex = outcome.proof.as_ref().is_some_and(|rows| expressions.are_convex(rows));
        if solver.max_over_ranks(f64::from(u8::from(!is_convex))) > 0.0 || outcome.status != Status::Infeasible {
            outcome.proof = None;
        } else if outcome.iterations > 0 {
            outcome.message = "the constraints are proved to contradict each other".into();
        }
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
    let (mut settings, mut reach) = (newton.clone(), FIRST_REACH);
    settings.tol = PROXIMAL_TOLERANCE;
    let near = |reach: f64| Subproblem { reach: Some(reach), ..Subproblem::default() };
    let mut outcome = solver.solve_subproblem(near(reach), start, &settings, monitor);
    while matches!(outcome.status, Status::Optimal | Status::Inexact) {
        let is_last = reach * FIRST_REACH >= 1.0;
        let (start, monitor) = (Start::Warm(&outcome.point), &After(outcome.iterations, monitor));
        reach *= 10.0;
        settings.tol = if is_last { newton.tol } else { settings.tol };
        settings.max_iter = newton.max_iter.saturating_sub(outcome.iterations);
        let mut next = match is_last {
            true => solver.solve(start, &settings, monitor),
            false => solver.solve_subproblem(near(reach), start, &settings, monitor),
        };
        next.iterations += outcome.iterations;
        next.times += outcome.times;
        outcome = next;
        if is_last {
            return outcome;
        }
    }
    if outcome.status == Status::Unbounded {
        outcome.status = Status::Failed;
    }
    outcome.relative = solver.measure(&outcome.point, newton);
    outcome
}

/// What the attempts so far have found.
struct Record<'a> {
    options: &'a Options,
    sign: f64,
    has_rows: bool,
    has_bounds: bool,
    has_linear_rows: bool,
    is_small: bool,
    is_tiny: bool,
    is_cautious: bool,
    is_large: bool,
    /// The outcome to return if nothing better comes.
    best: Option<Outcome>,
    last_message: String,
    /// The limit that ended the whole solve.
    limit: Option<Limit>,
    /// Attempts that ended as unbounded, and that ran out of their iterations.
    unbounded: usize,
    cut_short: usize,
    first_iterations: usize,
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
            is_large: solver.sum_over_ranks(entries as f64) > BUDGET_ENTRIES,
            is_cautious: solver.starts_cautiously() && options.newton.mu_strategy == MuStrategy::Adaptive,
            is_tiny: solver.sum_over_ranks(entries as f64) <= SEARCH_ENTRIES,
            has_linear_rows: anywhere((0..problem.constraint_bounds().len()).any(|row| problem.is_linear(row))),
            best: None,
            last_message: String::new(),
            limit: None,
            unbounded: 0,
            cut_short: 0,
            first_iterations: 0,
            iterations: 0,
            outer_iterations: 0,
            times: Times::default(),
        }
    }

    fn knows_feasible_point(&self) -> bool {
        self.best
            .as_ref()
            .is_some_and(|best| best.is_feasible(&self.options.newton) || best.status == Status::Unbounded)
    }

    /// The iterations that `attempt` may take, the user's limit aside.
    fn budget(&self, attempt: Attempt) -> usize {
        let spent = self.iterations - self.first_iterations;
        match attempt {
            _ if self.is_large && self.best.as_ref().is_some_and(|best| best.status == Status::Infeasible) => {
                LARGE_INFEASIBLE_ITERATIONS.saturating_sub(spent)
            }
            Attempt::Persevere => usize::MAX,
            Attempt::Afar(_) => DISTANT_ITERATIONS,
            _ if self.is_large && attempt != Attempt::First => {
                ATTEMPT_ITERATIONS.min(LARGE_ITERATIONS.saturating_sub(spent))
            }
            _ if self.has_rows => ATTEMPT_ITERATIONS,
            _ => usize::MAX,
        }
    }

    fn is_worth(&self, attempt: Attempt) -> bool {
        // A point that is nearly a solution by either measure may lack only the right units.
        let is_near = |best: &Outcome| {
            best.quality.violation <= 1e-4 && best.quality.stationarity.min(best.relative.stationarity) <= 1e-3
        };
        match attempt {
            Attempt::First => true,
            _ if self.budget(attempt) == 0 => false,
            Attempt::LinearRows => self.has_linear_rows && !self.knows_feasible_point(),
            Attempt::TermsAtBest => self.unbounded == 0 && self.best.as_ref().is_some_and(is_near),
            Attempt::TermsAtStart => self.unbounded == 0,
            Attempt::Afar(_) => self.is_tiny && !self.knows_feasible_point(),
            Attempt::Eager => self.has_bounds && self.is_cautious,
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
        newton.max_iter = newton.max_iter.saturating_sub(self.iterations).min(self.budget(attempt));
        let best = self.best.as_ref().map(|best| &best.point);
        // What was too close to its bounds for a warm start is not tried in that way again.
        let again = if let Start::Warm(point) = start { Start::Cold(&point.x) } else { start };
        let start = match attempt {
            Attempt::First => start,
            Attempt::LinearRows => return solver.try_linear_rows(&newton, monitor),
            Attempt::TermsAtBest => {
                (newton.scaling, newton.bound_push) = (Scaling::Terms, 1e-3);
                best.map_or(again, |point| Start::Cold(&point.x))
            }
            Attempt::Eager => {
                newton.mu_strategy = MuStrategy::Eager;
                again
            }
            Attempt::TermsAtStart => {
                newton.scaling = Scaling::Terms;
                again
            }
            Attempt::Afar(number) => Start::Perturbed(
                (self.options.seed << 8).wrapping_add(16 + number),
                DISTANCES[number as usize % DISTANCES.len()],
            ),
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
        self.first_iterations += if attempt == Attempt::First { outcome.iterations } else { 0 };
        self.outer_iterations += outcome.outer_iterations;
        self.times += outcome.times;
        match outcome.status {
            Status::Limit(Limit::Iterations) if self.iterations < self.options.newton.max_iter => {
                (outcome.status, outcome.message) = (Status::Failed, "the iteration is converging too slowly".into());
                self.cut_short += usize::from(!matches!(attempt, Attempt::Afar(_)));
            }
            Status::Limit(limit) => self.limit = Some(limit),
            Status::Unbounded => self.unbounded += 1,
            Status::Inexact if outcome.remarks.iter().any(|remark| matches!(remark, Remark::RunsAway(_))) => {
                self.unbounded += 1
            }
            _ => {}
        }
        // A stationary point far above a nearly optimal one is a plateau, not the answer. So is one that a random
        // start finds far above any feasible point.
        let random = matches!(attempt, Attempt::Elsewhere(..));
        let is_feasible = |best: &Outcome| best.is_feasible(&self.options.newton);
        if let Some(best) =
            self.best.as_ref().filter(|best| best.status == Status::Inexact || (random && is_feasible(best)))
        {
            let (known, found) = (best.quality.objective, outcome.quality.objective);
            let margin = if outcome.remarks.contains(&Remark::Flat) {
                0.1 * known.abs().max(found.abs())
            } else {
                10.0 * known.abs().max(1.0)
            };
            if outcome.status == Status::Optimal && self.sign * (found - known) > margin {
                (outcome.status, outcome.message) = (Status::Failed, "the stationary point is a far worse one".into());
            }
        }
        if attempt == Attempt::LinearRows && outcome.status == Status::Failed {
            return false;
        }
        let hopeless = outcome.undefined_at.is_some() || outcome.proof.is_some();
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
            _ if outcome.proof.is_some() => 3,
            _ if outcome.is_feasible(&self.options.newton) => 2,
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
