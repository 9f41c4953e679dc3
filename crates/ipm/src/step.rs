//! One Newton step: the barrier parameter, the direction, and its length.

use crate::barrier::predict;
use crate::engine::{Engine, Halt};
use crate::iterate::Errors;
use crate::line_search::Step;
use crate::newton::Aim;
use crate::run::Run;

impl Run {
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
            if lengths.0.min(lengths.1) >= 0.8 * primal.min(dual)
                && (self.try_blockwise(engine)? || self.try_whole_step(engine)?)
            {
                return Ok(Step::Taken);
            }
        }
        self.newton.direction(engine, &self.form, &self.at, Aim::Centre(mu), &mut self.direction)?;
        self.line_search(engine)
    }
}
