//! Remedies for the ways in which a line-search interior-point method gets stuck without failing.

use crate::engine::{Engine, Halt};
use crate::iterate::Errors;
use crate::monitor::Iteration;
use crate::newton::Newton;
use crate::options::MuStrategy;
use crate::rules::Rule;
use crate::run::Run;
use crate::tuning::restoration::{
    DIVERGED_MULTIPLIERS, FIRMLY_JAMMED_STEPS, HUGE_DELTA_W, HUGE_DUAL_ERROR, JAMMED_SHARE, JAMMED_STEP, JAMMED_STEPS,
    LARGE_MULTIPLIERS, RAISE, RAISED_MU, REAL_GAIN, REPEATS, RESETS, SHORT_STEP, SHORT_STEPS, SMALL_MU,
    SMALL_VIOLATION, STAGNANT_STEPS,
};

/// Counts of recent steps, and of the remedies used.
#[derive(Default)]
pub(crate) struct Safeguards {
    is_large: bool,
    /// The jammed steps in a row, and those of them in a row for which the line search backtracked.
    jammed: u32,
    backtracked: u32,
    was_jammed: bool,
    short_steps: u32,
    /// The least 1-norm of the residual that halved the one before, and the steps since: all, and the short ones.
    least_theta: Option<f64>,
    stagnant: (u32, u32),
    raises: u32,
    resets: u32,
    shrinks: u32,
    skipped_problems: u32,
    /// Passes of the main loop in a row that took no step, and the iteration of the last.
    idle: u32,
    last_iteration: usize,
}

impl Safeguards {
    pub(crate) fn new(is_large: bool) -> Self {
        Self { is_large, ..Self::default() }
    }

    /// Counts a step that took the 1-norm of the residual from `before` to `theta`.
    pub(crate) fn note_step(&mut self, line: &Iteration, before: f64, theta: f64) {
        let ratio = theta / before;
        if line.violation <= SMALL_VIOLATION || self.least_theta.is_none_or(|least| theta < 0.5 * least) {
            self.least_theta = Some(theta).filter(|_| line.violation > SMALL_VIOLATION);
            self.stagnant = (0, 0);
        }
        self.stagnant = (self.stagnant.0 + 1, self.stagnant.1 + u32::from(line.primal_length < SHORT_STEP));
        let jammed = line.primal_length < JAMMED_STEP && line.violation > SMALL_VIOLATION && ratio > JAMMED_SHARE;
        self.jammed = if jammed { self.jammed + 1 } else { 0 };
        self.backtracked = if jammed && line.trials > 1 { self.backtracked + 1 } else { 0 };
        self.short_steps = if line.primal_length.max(line.dual_length) < SHORT_STEP { self.short_steps + 1 } else { 0 };
    }

    /// Whether restoration should take over now. If so, the count starts afresh.
    pub(crate) fn is_jammed(&mut self) -> bool {
        let is_firm = self.is_large || (self.backtracked >= FIRMLY_JAMMED_STEPS && !self.was_jammed);
        let most = if is_firm { FIRMLY_JAMMED_STEPS } else { JAMMED_STEPS };
        let jammed = Rule::RestoreWhenJammed.applies(self.jammed >= most);
        if jammed {
            self.jammed = 0;
            self.was_jammed = true;
        }
        jammed
    }

    /// The residual that restoration must get below, if the violation has stagnated. Asking starts the count afresh.
    pub(crate) fn stagnation(&mut self, engine: &Engine) -> Option<f64> {
        let (steps, short) = self.stagnant;
        // Long steps along curved equations may keep a violation up for good reason. Other rows give no such excuse.
        let is_mostly_short = steps >= STAGNANT_STEPS && 3 * short >= 2 * steps;
        let has_stagnated = is_mostly_short || (steps >= 2 * STAGNANT_STEPS && !engine.curved_equations);
        let least = self.least_theta.filter(|_| Rule::RestoreWhenStagnant.applies(has_stagnated))?;
        self.stagnant = (0, 0);
        Some(REAL_GAIN * least)
    }

    /// Applies the remedies that are due before the next step.
    pub(crate) fn apply(&mut self, engine: &mut Engine, run: &mut Run, errors: &Errors) -> Result<(), Halt> {
        run.relax_pinned_bounds(engine, errors);
        let has_diverged = errors.dual_scale > DIVERGED_MULTIPLIERS * errors.product_scale;
        if self.resets == RESETS && has_diverged {
            return Err(Halt::Stalled("the multipliers diverged"));
        }
        let is_feeding_back = errors.dual > HUGE_DUAL_ERROR && (run.newton.delta_w > HUGE_DELTA_W || has_diverged);
        if Rule::ResetMultipliers.applies(engine.curved_rows && is_feeding_back && self.resets < RESETS) {
            self.resets += 1;
            reset_multipliers(engine, run)?;
        }
        self.idle = if std::mem::replace(&mut self.last_iteration, engine.line.number) == engine.line.number {
            self.idle + 1
        } else {
            0
        };
        if self.idle > 2 * RESETS {
            return Err(Halt::Stalled("neither the line search nor restoration found a better point"));
        }
        let may_cancel =
            errors.dual_scale > LARGE_MULTIPLIERS * errors.product_scale && errors.primal < SMALL_VIOLATION;
        if Rule::ShrinkMultipliers.applies(engine.curved_rows && may_cancel && self.shrinks < REPEATS) {
            self.shrinks += 1;
            shrink_multipliers(engine, run)?;
        }
        let adaptive = engine.options.mu_strategy != MuStrategy::Monotone && run.form.total_bounds > 0.0;
        let fell_early = self.short_steps >= SHORT_STEPS && run.barrier.mu < SMALL_MU;
        if Rule::RaiseBarrier.applies(adaptive && fell_early && self.raises < REPEATS) {
            self.raises += 1;
            self.short_steps = 0;
            run.barrier.mu = (RAISE * run.barrier.mu).clamp(RAISED_MU[0], RAISED_MU[1]);
            run.barrier.free = false;
            run.forget_barrier_problem(engine);
        }
        Ok(())
    }

    /// After the line search has failed at a feasible point, moves on to the next barrier problem, if there is one.
    pub(crate) fn skip_barrier_problem(&mut self, run: &mut Run) -> Result<(), Halt> {
        let has_next = run.form.total_bounds > 0.0 && run.barrier.mu > run.barrier.floor;
        if !Rule::SkipBarrierProblem.applies(has_next && self.skipped_problems < RESETS) {
            return Err(Halt::Stalled("the line search found no better point"));
        }
        self.skipped_problems += 1;
        run.search.declare_stuck();
        Ok(())
    }
}

/// Huge multipliers make a huge Hessian, whose shift makes larger multipliers still. This breaks the cycle.
fn reset_multipliers(engine: &mut Engine, run: &mut Run) -> Result<(), Halt> {
    let mu = run.barrier.mu;
    run.at.z.iter_mut().zip(&run.at.primal.gaps).for_each(|(z, gap)| *z = z.min((mu / gap).max(1.0)));
    run.newton = Newton::new(engine, &run.form);
    run.newton.estimate_multipliers(engine, &run.form, &mut run.at).map(drop)
}

/// Dependent rows admit huge multipliers that cancel, and drown the objective in their rounding error. Replaces
/// them if small ones fit as well.
fn shrink_multipliers(engine: &mut Engine, run: &mut Run) -> Result<(), Halt> {
    let large = run.at.y.clone();
    if !run.newton.estimate_multipliers(engine, &run.form, &mut run.at)? {
        run.at.y = large;
        run.at.differentiate(engine.model, &run.form);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps after which restoration takes over, of 20 tiny ones that leave the violation as it is.
    fn restorations(is_large: bool, trials: usize) -> Vec<u32> {
        let mut safeguards = Safeguards::new(is_large);
        let line = Iteration { primal_length: 1e-3, violation: 1.0, trials, ..Iteration::default() };
        let restores = |_: &u32| {
            safeguards.note_step(&line, 1.0, 1.0);
            safeguards.is_jammed()
        };
        (1..=20).filter(restores).collect()
    }

    #[test]
    fn a_jam_is_given_time_only_where_it_may_clear() {
        assert_eq!(restorations(false, 1), [15], "bounds cut the steps short");
        assert_eq!(restorations(false, 7), [4, 19], "the line search does");
        assert_eq!(restorations(true, 1), [4, 8, 12, 16, 20], "a very large problem");
    }
}
