//! What the attempts so far have found, and which further ones are worth their iterations.

use cpre_expr::Problem;
use cpre_ipm::{Limit, Options as NewtonOptions, Outcome, Point, Remark, Solver, Start, Status, Times};

use super::attempt::{Attempt, Patience, SLIGHT_PUSH};
use crate::options::Options;

/// The iterations after which an attempt makes way for the next.
const ATTEMPT_ITERATIONS: usize = 3000;
/// The same for the first attempt without constraints, where a long curved valley is common and each step is cheap.
const UNCONSTRAINED_ITERATIONS: usize = 20_000;
/// A warm start that needs more than this was a bad one.
const WARM_ITERATIONS: usize = 100;
/// Problems with more Jacobian and Hessian entries than this are not restarted from other points.
const RESTART_ENTRIES: f64 = 1e5;
/// With more than this many, all rescues together have a budget of iterations: at first, and once the violation has
/// reached a local minimum.
const BUDGET_ENTRIES: f64 = 4e4;
const LARGE_ITERATIONS: usize = 5000;
const LARGE_INFEASIBLE_ITERATIONS: usize = 100;
/// With at most this many, a feasible point is sought from distant starts, each for a few iterations.
const SEARCH_ENTRIES: f64 = 5e3;
const DISTANT_ITERATIONS: usize = 150;
/// A local minimum of the violation says nothing of the model if another attempt has come this many times closer, and
/// closer also in the sum over all rows.
const FAR_CLOSER: f64 = 1e3;
/// A minimum below the first violation is shallow. It says nothing if another attempt has ended below the second, where Ipopt's
/// default would call the point feasible, and closer by the factor.
const SHALLOW: f64 = 1e-2;
const NEARLY_FEASIBLE: f64 = 1e-4;
const CLOSER: f64 = 4.0;
/// The log tells of a feasible point that is better than the optimum by more than this share.
const PASSED_OVER: f64 = 1e-3;

/// The attempts on one problem, from the first to the one that settles it.
pub(super) struct Rescue<'a> {
    options: &'a Options,
    is_warm: bool,
    is_hot: bool,
    sign: f64,
    /// The constraints, over all ranks.
    rows: f64,
    has_bounds: bool,
    has_linear_rows: bool,
    /// Whether the cold start began in the monotone mode.
    pub(super) starts_monotone: bool,
    /// Whether it changed the units of variables, or scaled rows up.
    pub(super) has_own_units: bool,
    /// Whether the problem has no objective, and is small enough for several brisk attempts.
    is_system: bool,
    /// The entries of the Jacobian and the Hessian, over all ranks.
    entries: f64,
    /// The outcome to return if nothing better comes.
    best: Option<Outcome>,
    pub(super) last_message: String,
    /// The objective at a feasible point that is better than the optimum, but where no attempt has converged.
    pub(super) passed_over: Option<f64>,
    /// The limit that ended the whole solve.
    limit: Option<Limit>,
    /// Attempts that ran off to infinity, and that ran out of their iterations.
    unbounded: usize,
    cut_short: usize,
    /// Whether the latest cold start was too slow for its pace.
    has_made_way: bool,
    first_iterations: usize,
    pub(super) iterations: usize,
    outer_iterations: usize,
    times: Times,
}

impl<'a> Rescue<'a> {
    pub(super) fn new<P: Problem>(solver: &Solver<P>, start: Start, options: &'a Options) -> Self {
        let problem = solver.problem();
        let anywhere = |fact: bool| solver.max_over_ranks(f64::from(u8::from(fact))) > 0.0;
        let mut bounds = problem.variable_bounds().iter().chain(problem.constraint_bounds());
        let entries = problem.jacobian_pattern().entries() + problem.hessian_pattern().entries();
        let entries = solver.sum_over_ranks(entries as f64);
        let rows = solver.sum_over_ranks(problem.constraint_bounds().len() as f64);
        let has_duals = matches!(start, Start::Warm(point) if point.duals.iter().any(|&dual| dual != 0.0));
        Self {
            options,
            is_warm: start.point().is_some(),
            is_hot: matches!(start, Start::Warm(_))
                && !options.is_relaxing
                && solver.can_start_hot(&options.newton)
                && (anywhere(has_duals) || rows == 0.0),
            sign: problem.sense().sign(),
            rows,
            has_bounds: anywhere(bounds.any(|b| !b.is_fixed() && (b.lower.is_finite() || b.upper.is_finite()))),
            entries,
            has_own_units: false,
            is_system: !options.forgoes_rescues && entries <= RESTART_ENTRIES && solver.has_constant_objective(),
            starts_monotone: false,
            has_linear_rows: anywhere((0..problem.constraint_bounds().len()).any(|row| problem.is_linear(row))),
            best: None,
            last_message: String::new(),
            passed_over: None,
            limit: None,
            unbounded: 0,
            cut_short: 0,
            has_made_way: false,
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
            Attempt::Hot | Attempt::Warm => WARM_ITERATIONS,
            Attempt::Cold | Attempt::Again(_) => {
                if self.rows > 0.0 {
                    ATTEMPT_ITERATIONS
                } else {
                    UNCONSTRAINED_ITERATIONS
                }
            }
            _ if self.entries > BUDGET_ENTRIES
                && self.best.as_ref().is_some_and(|best| best.status == Status::Infeasible) =>
            {
                LARGE_INFEASIBLE_ITERATIONS.saturating_sub(spent)
            }
            Attempt::Persevere => usize::MAX,
            Attempt::Afar(_) => DISTANT_ITERATIONS,
            _ if self.entries > BUDGET_ENTRIES => ATTEMPT_ITERATIONS.min(LARGE_ITERATIONS.saturating_sub(spent)),
            _ => ATTEMPT_ITERATIONS,
        }
    }

    pub(super) fn is_worth(&self, attempt: Attempt) -> bool {
        // A point that is nearly a solution by either measure may lack only the right units.
        let is_near = |best: &Outcome| {
            best.quality.violation <= NEARLY_FEASIBLE
                && best.quality.stationarity.min(best.relative.stationarity) <= 1e-3
        };
        match attempt {
            Attempt::Hot => self.is_hot,
            Attempt::Warm => self.is_warm,
            Attempt::Cold => true,
            _ if self.options.forgoes_rescues || self.budget(attempt) == 0 => false,
            Attempt::Unpushed => self.is_system && self.has_bounds && self.options.newton.bound_push > SLIGHT_PUSH,
            Attempt::OwnUnits(Patience::Brisk) => self.is_system && self.has_own_units,
            Attempt::OwnUnits(_) => self.has_own_units && self.unbounded == 0,
            Attempt::Again(_) => self.has_made_way,
            Attempt::Nearby(_) => self.is_system && self.entries <= BUDGET_ENTRIES && !self.knows_feasible_point(),
            Attempt::LinearRows => self.has_linear_rows && !self.knows_feasible_point(),
            Attempt::TermsAtBest => self.unbounded == 0 && self.best.as_ref().is_some_and(is_near),
            Attempt::TermsAtStart => self.unbounded == 0,
            Attempt::Afar(_) => self.entries <= SEARCH_ENTRIES && !self.knows_feasible_point(),
            Attempt::Eager => self.has_bounds && self.starts_monotone,
            Attempt::OtherBarrier => self.has_bounds,
            Attempt::AllGlobal | Attempt::Proximal => self.rows > 0.0,
            Attempt::Rescaled => self.unbounded == 0,
            Attempt::Elsewhere(..) => self.entries <= RESTART_ENTRIES,
            Attempt::Persevere => self.cut_short > 0,
        }
    }

    /// The settings for `attempt`, with the iterations that are left to it.
    pub(super) fn settings(&self, attempt: Attempt) -> NewtonOptions {
        let mut newton = self.options.newton.clone();
        newton.max_iter = newton.max_iter.saturating_sub(self.iterations).min(self.budget(attempt));
        newton.brisk_iterations =
            Some(self.pace(attempt)).filter(|&pace| pace != Patience::Patient).map(|pace| pace as usize);
        newton
    }

    fn pace(&self, attempt: Attempt) -> Patience {
        if self.is_system { attempt.pace() } else { Patience::Patient }
    }

    pub(super) fn best_point(&self) -> Option<&Point> {
        self.best.as_ref().map(|best| &best.point)
    }

    /// Counts an outcome, and returns whether the solve is over.
    pub(super) fn add(&mut self, attempt: Attempt, mut outcome: Outcome, runs_away: bool) -> bool {
        self.iterations += outcome.iterations;
        self.first_iterations += if matches!(attempt, Attempt::Hot | Attempt::Warm | Attempt::Cold | Attempt::Again(_))
        {
            outcome.iterations
        } else {
            0
        };
        self.outer_iterations += outcome.outer_iterations;
        self.times += outcome.times;
        if matches!(attempt, Attempt::Cold | Attempt::Again(_)) {
            self.has_made_way = self.is_system && outcome.status == Status::Limit(Limit::Iterations);
        }
        match outcome.status {
            Status::Limit(Limit::Iterations) if self.iterations < self.options.newton.max_iter => {
                outcome.status = Status::Failed;
                outcome.message = "the iteration is converging too slowly".into();
                self.cut_short +=
                    usize::from(!matches!(attempt, Attempt::Afar(_)) && self.pace(attempt) == Patience::Patient);
            }
            Status::Limit(limit) => self.limit = Some(limit),
            Status::Unbounded => self.unbounded += 1,
            Status::Inexact if runs_away => self.unbounded += 1,
            _ => {}
        }
        // A stationary point far above a nearly optimal one is a plateau, not the answer. So is one that a random
        // start finds far above any feasible point, or at all above the end of a slow descent if it is flat.
        let random = matches!(attempt, Attempt::Elsewhere(..));
        let is_feasible = |best: &Outcome| best.is_feasible(&self.options.newton);
        if let Some(best) =
            self.best.as_ref().filter(|best| best.status == Status::Inexact || (random && is_feasible(best)))
        {
            let known = best.quality.objective;
            let found = outcome.quality.objective;
            let is_flat = outcome.remarks.iter().any(|remark| matches!(remark, Remark::Flat | Remark::DeadEnd));
            let margin = match is_flat {
                true if best.status != Status::Inexact && self.cut_short > 0 => 0.0,
                true => 0.1 * known.abs().max(found.abs()),
                false => 10.0 * known.abs().max(1.0),
            };
            if outcome.status == Status::Optimal && self.sign * (found - known) > margin {
                outcome.status = Status::Failed;
                outcome.message = "the stationary point is a worse one".into();
            }
        }
        if attempt == Attempt::Hot
            && outcome.status == Status::Failed
            && outcome.iterations == 0
            && outcome.undefined_at.is_none()
        {
            return false;
        }
        if attempt == Attempt::LinearRows && outcome.status == Status::Failed {
            return false;
        }
        let is_undefined = outcome.undefined_at.is_some()
            && (!matches!(attempt, Attempt::Hot | Attempt::Warm) || self.options.newton.halt_on_error);
        let hopeless = is_undefined || outcome.proof.is_some();
        let over = outcome.status == Status::Optimal || self.limit.is_some() || self.unbounded >= 2 || hopeless;
        if !over {
            self.last_message.clone_from(&outcome.message);
        }
        if outcome.status == Status::Optimal {
            let known = self.best.as_ref().filter(|best| is_feasible(best)).map(|best| best.quality.objective);
            let margin = PASSED_OVER * outcome.quality.objective.abs().max(1.0);
            self.passed_over = known.filter(|known| self.sign * (outcome.quality.objective - known) > margin);
        }
        if self.best.as_ref().is_none_or(|best| self.prefers(&outcome, best)) {
            self.best = Some(outcome);
        }
        over
    }

    /// A verdict beats a breakdown. A claim of infeasibility yields to a feasible point, or to one far closer to that.
    fn prefers(&self, new: &Outcome, old: &Outcome) -> bool {
        let closest = new.quality.violation.min(old.quality.violation);
        let is_refuted = |violation: f64| {
            let is_shallow = violation <= SHALLOW && closest <= NEARLY_FEASIBLE;
            !(violation <= closest * if is_shallow { CLOSER } else { FAR_CLOSER.max(self.rows) })
        };
        let rank = |outcome: &Outcome| match outcome.status {
            Status::Optimal => 5,
            Status::Unbounded => 4,
            Status::Inexact => 3,
            _ if outcome.proof.is_some() => 3,
            _ if outcome.is_feasible(&self.options.newton) => 2,
            Status::Infeasible if !is_refuted(outcome.quality.violation) => 1,
            _ => 0,
        };
        let better = || match new.status {
            Status::Inexact => new.quality.stationarity < old.quality.stationarity,
            _ => new.quality.is_better_than(&old.quality, self.sign),
        };
        rank(new) > rank(old) || (rank(new) == rank(old) && better())
    }

    pub(super) fn conclude(self) -> Outcome {
        let undefined =
            || Outcome::new(Status::Failed, "nothing was tried", Default::default(), cpre_ipm::Quality::UNDEFINED);
        let mut outcome = self.best.unwrap_or_else(undefined);
        if let (Some(limit), false) = (self.limit, outcome.status == Status::Unbounded) {
            outcome.status = Status::Limit(limit);
            outcome.message = "stopped at a limit".into();
        }
        outcome.iterations = self.iterations;
        outcome.outer_iterations = self.outer_iterations;
        outcome.times = self.times;
        outcome
    }
}

#[cfg(test)]
mod tests {
    use cpre_expr::{Bounds, Builder, Evaluator};
    use cpre_ipm::{Layout, Quality};

    use super::*;

    fn rescue(rows: usize, options: &Options) -> Rescue<'_> {
        let model = Builder::new();
        let x = model.variables(rows, Bounds::FREE, 1.0);
        model.minimize(x[0]);
        x.iter().for_each(|x| _ = model.constraint(x.sin(), Bounds::equal(0.5)));
        let solver = Solver::new(Evaluator::new(&model.finish()), Layout::default()).unwrap();
        Rescue::new(&solver, Start::Problem, options)
    }

    fn ending(status: Status, violation: f64) -> Outcome {
        let mut quality = Quality::UNDEFINED;
        quality.violation = violation;
        Outcome::new(status, "", Point::default(), quality)
    }

    /// The status and violation after attempts with these, on a model with `rows` rows.
    fn concluded(rows: usize, attempts: [(Status, f64); 2]) -> (Status, f64) {
        let options = Options::default();
        let mut rescue = rescue(rows, &options);
        for (status, violation) in attempts {
            rescue.add(Attempt::Cold, ending(status, violation), false);
        }
        let outcome = rescue.conclude();
        (outcome.status, outcome.quality.violation)
    }

    #[test]
    fn a_far_closer_point_refutes_a_local_minimum_of_the_violation() {
        let trap = (Status::Infeasible, 1.0);
        let far = (Status::Failed, 1e-2);
        let near = (Status::Failed, 5e-4);
        for (other, wanted) in [(far, trap), (near, near)] {
            assert_eq!((concluded(2, [trap, other]), concluded(2, [other, trap])), (wanted, wanted));
        }
        assert_eq!(concluded(4000, [trap, near]), trap, "the same violation may be spread over all rows");
    }

    #[test]
    fn a_nearly_feasible_point_refutes_only_a_shallow_minimum() {
        let shallow = (Status::Infeasible, 1e-3);
        let deep = (Status::Infeasible, 0.1);
        let near = (Status::Failed, 5e-5);
        let alike = (Status::Infeasible, 1e-4);
        for (trap, wanted) in [(shallow, near), (deep, deep), (alike, alike)] {
            assert_eq!((concluded(4000, [trap, near]), concluded(4000, [near, trap])), (wanted, wanted));
        }
        assert_eq!(concluded(4000, [shallow, (Status::Failed, 2e-4)]), shallow);
    }

    #[test]
    fn a_flat_point_above_the_end_of_a_slow_descent_is_no_optimum() {
        let options = Options::default();
        let feasible = |status, objective| {
            let mut outcome = ending(status, 0.0);
            outcome.quality.objective = objective;
            outcome.relative.violation = 0.0;
            outcome
        };
        for (remarks, objective, is_over) in
            [(vec![Remark::Flat], 1.05, false), (vec![Remark::Flat], 0.95, true), (vec![], 1.05, true)]
        {
            let mut rescue = rescue(1, &options);
            let mut found = feasible(Status::Optimal, objective);
            assert!(!rescue.add(Attempt::Cold, feasible(Status::Limit(Limit::Iterations), 1.0), false));
            found.remarks = remarks;
            assert_eq!(rescue.add(Attempt::Elsewhere(1, 0.1), found, false), is_over);
        }
    }
}
