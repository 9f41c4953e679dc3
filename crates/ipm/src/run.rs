//! One interior-point iteration on one form.

use crate::barrier::{Barrier, predict};
use crate::engine::{Engine, Halt};
use crate::filter::Filter;
use crate::form::Form;
use crate::iterate::{Direction, Errors, Iterate, Primal};
use crate::line_search::{LineSearch, Step};
use crate::monitor::Phase;
use crate::newton::{Aim, Newton};
use crate::relaxation::Relaxation;

/// The state of the iteration on one form.
pub(crate) struct Run {
    pub(crate) form: Form,
    pub(crate) at: Iterate,
    pub(crate) barrier: Barrier,
    pub(crate) newton: Newton,
    pub(crate) filter: Filter,
    pub(crate) search: LineSearch,
    pub(crate) relaxation: Relaxation,
    pub(crate) direction: Direction,
    /// The predictor, and later a second-order correction.
    pub(crate) spare: Direction,
    pub(crate) trial: Primal,
}

impl Run {
    /// A run from `at`, whose violation may grow by the factor `growth`.
    pub(crate) fn new(engine: &Engine, form: Form, at: Iterate, barrier: Barrier, growth: f64) -> Self {
        Self {
            newton: Newton::new(engine, &form),
            filter: Filter::new(at.primal.theta, growth),
            search: LineSearch::default(),
            relaxation: Relaxation::default(),
            direction: Direction::new(&form),
            spare: Direction::new(&form),
            trial: Primal::new(&form),
            form,
            at,
            barrier,
        }
    }

    /// Measures the iterate and logs it.
    pub(crate) fn report(&self, engine: &mut Engine, phase: Phase) -> Errors {
        let errors = self.at.errors(engine.model, &self.form);
        let line = &mut engine.line;
        (line.phase, line.objective) = (phase, self.at.primal.objective / engine.model.objective_scale);
        (line.violation, line.dual_error, line.mu) = (errors.violation, errors.dual, self.barrier.mu);
        engine.monitor.iteration(line);
        errors
    }

    /// Lowers a held barrier parameter if it is time to. Returns whether it changed.
    pub(crate) fn update_barrier(&mut self, engine: &mut Engine, errors: &Errors) -> bool {
        let changed = self.barrier.update(errors, self.search.is_stuck(), self.search.decrement);
        if changed {
            self.forget_barrier_problem(engine);
        }
        changed
    }

    pub(crate) fn forget_barrier_problem(&mut self, engine: &mut Engine) {
        engine.barrier_updates += 1;
        self.filter.clear();
        self.search = LineSearch::default();
    }

    /// Takes one Newton step, if the line search finds one.
    pub(crate) fn step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Step, Halt> {
        engine.check_limits()?;
        self.newton.factor(engine, &self.form, &mut self.at, self.barrier.mu)?;
        let mut step = Step::Rejected;
        if self.barrier.free {
            step = self.free_step(engine, errors)?;
            if step == Step::Rejected {
                self.barrier.hold(errors);
            }
        }
        if step == Step::Rejected {
            self.newton.direction(engine, &self.form, &self.at, Aim::Centre(self.barrier.mu), &mut self.direction)?;
            step = self.line_search(engine)?;
        }
        if step == Step::Taken {
            engine.line.number += 1;
            engine.line.regularisation = self.newton.shift;
        }
        Ok(step)
    }

    /// Predicts the barrier parameter, and tries the corrected direction before the plain one.
    fn free_step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Step, Halt> {
        self.forget_barrier_problem(engine);
        self.newton.direction(engine, &self.form, &self.at, Aim::Affine, &mut self.spare)?;
        let predicted = predict(&self.form, &engine.model.ranks, &self.at, &self.spare);
        self.barrier.follow(predicted, errors, self.newton.shift > 0.0);
        let mu = self.barrier.mu;
        if self.newton.shift == 0.0 {
            // The predictor's second-order term is trusted as far as the predictor itself could go.
            let (primal, dual) = self.spare.lengths(1.0);
            let aim = Aim::Corrected(mu, &self.spare, (3.0 * primal.min(dual)).min(1.0));
            self.newton.direction(engine, &self.form, &self.at, aim, &mut self.direction)?;
            let lengths = self.direction.lengths(1.0);
            if lengths.0.min(lengths.1) >= 0.8 * primal.min(dual) && self.try_whole_step(engine)? {
                return Ok(Step::Taken);
            }
        }
        self.newton.direction(engine, &self.form, &self.at, Aim::Centre(mu), &mut self.direction)?;
        self.line_search(engine)
    }
}
