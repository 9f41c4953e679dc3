//! One Newton step: the barrier parameter, the direction, and its length.

use crate::barrier::predict;
use crate::engine::{Engine, Halt};
use crate::iterate::Errors;
use crate::lengths::Lengths;
use crate::line_search::Step;
use crate::newton::Aim;
use crate::run::Run;

/// Judged block by block, a predictor lowers the barrier faster. Above this residual, or once a shift has been needed, the
/// hardest block would then crawl.
const NEARLY_FEASIBLE: f64 = 0.1;

/// The weight of a predictor's second-order term: it is trusted as far as the predictor itself could go.
fn trust(primal: f64, dual: f64) -> f64 {
    (3.0 * primal.min(dual)).min(1.0)
}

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

    /// The mean complementarity that the predictor in `self.spare` reaches, and the weight of its second-order term. Like
    /// blocks may be judged by their own step lengths, and their weights then go into the predictor.
    fn judge_predictor(&mut self, engine: &Engine, errors: &Errors) -> (f64, f64) {
        let (blocks, ranks) = (&self.newton.blocks, &engine.model.ranks);
        if blocks.count == 0 || self.newton.last_shift > 0.0 || errors.primal > NEARLY_FEASIBLE {
            let (primal, dual) = self.spare.lengths(1.0);
            return (predict(&self.form, ranks, &self.at, &self.spare, |_| (primal, dual)), trust(primal, dual));
        }
        let lengths = Lengths::new(blocks, &self.form, &self.at, &self.spare, 1.0);
        let predicted = predict(&self.form, ranks, &self.at, &self.spare, |bound| lengths.at(blocks, bound));
        lengths.weigh(blocks, &self.form, &mut self.spare, trust);
        (predicted, 1.0)
    }

    /// Predicts the barrier parameter, and tries the corrected direction before the plain one.
    fn free_step(&mut self, engine: &mut Engine, errors: &Errors) -> Result<Step, Halt> {
        self.forget_barrier_problem(engine);
        self.newton.direction(engine, &self.form, &self.at, Aim::Affine, &mut self.spare)?;
        let (predicted, weight) = self.judge_predictor(engine, errors);
        self.barrier.follow(predicted, errors, self.newton.shift > 0.0);
        let mu = self.barrier.mu;
        if self.newton.shift == 0.0 {
            let (primal, dual) = self.spare.lengths(1.0);
            let aim = Aim::Corrected(mu, &self.spare, weight);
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
