//! Backtracking against the filter, with second-order corrections and a watchdog: step A-5 and section 3.2 of
//! Wächter and Biegler.

mod blockwise;
mod longer;

use cpre_simd::vector::max_abs;

use crate::engine::{Engine, Halt};
use crate::filter::Reference;
use crate::newton::Aim;
use crate::rules::Rule;
use crate::run::{Run, Watchdog};
use crate::tuning::line_search::{
    BLOCKED_STEPS, CONVEX_WATCHDOG_TRIGGER, CORRECTIONS, DUAL_LEAD, ERROR_STEPS, PROJECTED_GAP, SHIFTED_GROWTH,
    TINY_STEP, WATCHDOG_STEPS, WATCHDOG_TRIGGER,
};
use crate::tuning::problem::ON_CONSTRAINTS;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Step {
    Taken,
    Rejected,
}

impl Run {
    /// Moves along `self.direction` to a point that is progress.
    pub(crate) fn line_search(&mut self, engine: &mut Engine) -> Result<Step, Halt> {
        if self.try_blockwise(engine)? {
            return Ok(Step::Taken);
        }
        engine.line.trials = 0;
        let (mut reference, change) = self.reference(engine);
        let mut length = self.direction.lengths(self.barrier.tau()).0;
        if change < TINY_STEP && self.search.watchdog.is_none() && reference.theta < 1e-4 {
            self.search.tiny += 1;
            let taken = self.evaluate(engine, length)? && self.accept(engine, length)?;
            return Ok(if taken { Step::Taken } else { Step::Rejected });
        }
        self.search.tiny = 0;

        let is_convex = Rule::EarlyWatchdog.applies(self.newton.last_delta_w == 0.0);
        let trigger = if is_convex { CONVEX_WATCHDOG_TRIGGER } else { WATCHDOG_TRIGGER };
        if self.search.shortened >= trigger {
            self.search.shortened = 0;
            let at = self.at.clone();
            let direction = self.direction.clone();
            self.search.watchdog = Some(Watchdog { at, direction, reference, length, steps: 0 });
        }
        let mut first = true;
        if let Some(mut watchdog) = self.search.watchdog.take() {
            if self.watched_step(engine, &mut watchdog, length)? {
                self.search.watchdog = (watchdog.steps > 0).then_some(watchdog);
                return Ok(Step::Taken);
            }
            self.at = watchdog.at;
            self.direction = watchdog.direction;
            reference = watchdog.reference;
            engine.model.gradients(&self.at.primal.w[..self.form.n]);
            length = 0.5 * watchdog.length;
            first = false;
        }

        self.filter.blocked = false;
        if first && self.try_projected(engine, &reference, length)? {
            self.note_step(true);
            return Ok(Step::Taken);
        }
        let shortest = self.filter.shortest_length(&reference).max(TINY_STEP / change);
        while first || length > shortest {
            if self.try_length(engine, &reference, length)? || (first && self.correct(engine, &reference, length)?) {
                self.note_step(first);
                return Ok(Step::Taken);
            }
            length *= 0.5;
            first = false;
        }
        self.step_by_error(engine)
    }

    /// Takes the longest step along `self.direction` if the filter accepts it.
    pub(crate) fn try_whole_step(&mut self, engine: &mut Engine) -> Result<bool, Halt> {
        engine.line.trials = 0;
        let (reference, _) = self.reference(engine);
        self.try_length(engine, &reference, self.direction.lengths(self.barrier.tau()).0)
    }

    /// The present point, and the largest relative change that the direction makes.
    fn reference(&self, engine: &Engine) -> (Reference, f64) {
        let (slope, change) = self.at.slope(&self.form, &engine.model.ranks, &self.direction.w, self.barrier.mu);
        (Reference { theta: self.at.primal.theta, phi: self.at.primal.phi(self.barrier.mu), slope }, change)
    }

    fn note_step(&mut self, whole: bool) {
        let search = &mut self.search;
        search.by_error = 0;
        search.shortened = if whole { 0 } else { search.shortened + 1 };
        search.blocked = if self.filter.blocked { search.blocked + 1 } else { 0 };
        if search.blocked >= BLOCKED_STEPS && search.filter_resets < BLOCKED_STEPS {
            search.blocked = 0;
            search.filter_resets += 1;
            self.filter.clear();
        }
    }

    /// Evaluates the trial point at `length`. Returns whether the functions are defined there.
    pub(crate) fn evaluate(&mut self, engine: &mut Engine, length: f64) -> Result<bool, Halt> {
        let keep = if length > self.barrier.tau() * self.direction.primal_room { PROJECTED_GAP } else { 0.0 };
        engine.line.trials += 1;
        if engine.line.trials.is_multiple_of(4) {
            engine.check_limits()?;
        }
        self.trial.step(engine.model, &self.form, &self.at.primal, length, &self.direction.w, keep);
        let defined = self.trial.is_defined();
        if !defined && engine.options.halt_on_error { Err(Halt::Undefined) } else { Ok(defined) }
    }

    fn try_length(&mut self, engine: &mut Engine, reference: &Reference, length: f64) -> Result<bool, Halt> {
        Ok(self.evaluate(engine, length)? && self.accept_if_progress(engine, reference, length, length)?)
    }

    /// Accepts the trial point, reached by `length`, if the filter does for a step of length `judged`.
    pub(crate) fn accept_if_progress(
        &mut self,
        engine: &mut Engine,
        from: &Reference,
        judged: f64,
        length: f64,
    ) -> Result<bool, Halt> {
        if !self.filter.accepts(from, &self.trial, self.barrier.mu, judged) {
            return Ok(false);
        }
        if self.form.is_large
            && self.newton.is_convexified()
            && Rule::ViolationCap.applies(self.trial.theta > SHIFTED_GROWTH * from.theta.max(1.0))
        {
            return Ok(false);
        }
        if engine.curved_rows
            && self.trial.theta > from.theta.max(ON_CONSTRAINTS)
            && Rule::LagrangianDecrease.applies(!self.lowers_lagrangian(engine, from, length))
        {
            return Ok(false);
        }
        let on_constraints = self.trial.theta.max(from.theta) <= ON_CONSTRAINTS;
        let is_full_shifted_step = judged == 1.0 && length == 1.0 && self.newton.delta_w > 0.0;
        if !engine.options.halt_on_error && Rule::Extrapolation.applies(is_full_shifted_step && on_constraints) {
            self.extend(engine, length)?;
        }
        self.search.decrement = (self.newton.delta_w == 0.0).then(|| from.slope.abs() / self.barrier.mu);
        let accepted = self.accept(engine, length)?;
        if accepted {
            self.filter.record(from, self.at.primal.phi(self.barrier.mu), judged);
        }
        Ok(accepted)
    }

    /// Whether a step that raises the violation gains more in the objective than its multipliers will take back.
    fn lowers_lagrangian(&self, engine: &Engine, from: &Reference, length: f64) -> bool {
        let mut price = 0.0;
        for i in 0..self.form.counted_rows {
            price +=
                (self.at.y[i] + length * self.direction.y[i]) * (self.trial.residual[i] - self.at.primal.residual[i]);
        }
        let [price] = engine.model.ranks.sum([price]);
        self.trial.phi(self.barrier.mu) + price <= from.phi + 1e-12 * from.phi.abs()
    }

    /// Whether the start had raised multipliers and the rows are still far from holding.
    fn is_far_from_raised_start(&self) -> bool {
        self.has_raised_multipliers && self.at.primal.theta > 1.0
    }

    /// Makes the trial point the iterate, unless a derivative is undefined there.
    fn accept(&mut self, engine: &mut Engine, length: f64) -> Result<bool, Halt> {
        let n = self.form.n;
        if !engine.model.gradients(&self.trial.w[..n]) {
            if engine.options.halt_on_error || engine.model.original.problem.forbids_stepping_back() {
                return Err(Halt::Undefined);
            }
            engine.model.gradients(&self.at.primal.w[..n]);
            return Ok(false);
        }
        std::mem::swap(&mut self.at.primal, &mut self.trial);
        let lead = if Rule::DualStepCap.applies(self.is_far_from_raised_start()) { DUAL_LEAD } else { f64::INFINITY };
        let dual_length = self.direction.lengths(self.barrier.tau()).1.min(lead * length);
        self.at.step_multipliers(&self.direction, (length, dual_length), self.barrier.mu);
        if Rule::DualStepForInequalities.applies(self.newton.delta_w == 0.0 && dual_length != length) {
            self.at.lead_curved_rows(&self.form, &self.direction, dual_length - length);
        }
        self.at.differentiate(engine.model, &self.form);
        let line = &mut engine.line;
        line.step = max_abs(&self.direction.w);
        line.primal_length = length;
        line.dual_length = dual_length;
        Ok(true)
    }

    /// Second-order corrections (section 2.4): when the whole step raised the violation, leads it back to the constraints.
    fn correct(&mut self, engine: &mut Engine, reference: &Reference, whole: f64) -> Result<bool, Halt> {
        if !(self.trial.is_defined() && self.trial.theta >= reference.theta && self.trial.theta > 0.0) {
            return Ok(false);
        }
        std::mem::swap(&mut self.direction, &mut self.spare);
        let mut residual = self.at.primal.residual.clone();
        let mut length = whole;
        for _ in 0..CORRECTIONS {
            let theta = self.trial.theta;
            residual.iter_mut().zip(&self.trial.residual).for_each(|(sum, trial)| *sum = length * *sum + trial);
            let aim = Aim::Centre(self.barrier.mu);
            if !self.newton.solve(engine, &self.form, &self.at, aim, &residual, &mut self.direction).is_finite() {
                break;
            }
            length = self.direction.lengths(self.barrier.tau()).0;
            if self.evaluate(engine, length)? && self.accept_if_progress(engine, reference, whole, length)? {
                return Ok(true);
            }
            if !(self.trial.theta < 0.99 * theta) {
                break;
            }
        }
        std::mem::swap(&mut self.direction, &mut self.spare);
        Ok(false)
    }

    /// Takes the whole step, judged against the watchdog's point. Its count returns to zero on real progress.
    fn watched_step(&mut self, engine: &mut Engine, watchdog: &mut Watchdog, length: f64) -> Result<bool, Halt> {
        if !self.evaluate(engine, length)? {
            return Ok(false);
        }
        if self.accept_if_progress(engine, &watchdog.reference, watchdog.length, length)? {
            watchdog.steps = 0;
            return Ok(true);
        }
        watchdog.steps += 1;
        Ok(watchdog.steps <= WATCHDOG_STEPS && self.accept(engine, length)?)
    }

    /// The last resort, which also works where rounding hides the objective's decrease: takes the whole step if it
    /// lowers the optimality error.
    fn step_by_error(&mut self, engine: &mut Engine) -> Result<Step, Halt> {
        let length = self.direction.lengths(self.barrier.tau()).0;
        if self.search.by_error >= ERROR_STEPS || !self.evaluate(engine, length)? {
            return Ok(Step::Rejected);
        }
        let error = |run: &Self, engine: &Engine| {
            let errors = run.at.errors(engine.model, &run.form);
            errors.at(run.barrier.mu) + errors.primal
        };
        let before = self.at.clone();
        let error_before = error(self, engine);
        if self.accept(engine, length)? && error(self, engine) <= 0.999 * error_before {
            self.search.by_error += 1;
            return Ok(Step::Taken);
        }
        self.at = before;
        engine.model.gradients(&self.at.primal.w[..self.form.n]);
        Ok(Step::Rejected)
    }
}
