//! The choice of the barrier parameter.

use crate::buffer::Buffer;
use crate::form::{Bound, Form};
use crate::iterate::{Direction, Errors, Iterate};
use crate::ranks::Ranks;

/// A barrier problem counts as solved at this multiple of `mu`.
const SOLVED: f64 = 10.0;
/// Below this squared Newton decrement, a barrier problem has nothing left to gain.
const SPENT: f64 = 0.1;
/// A free step must improve on the worst of this many recent errors.
const MEMORY: usize = 4;
/// The least share of the complementarity that a predictor may keep, far from the solution. A shifted predictor
/// says little about the problem, and is believed less.
const LEAST_SHARE: f64 = 1e-4;
const LEAST_SHIFTED_SHARE: f64 = 0.5;

/// The barrier parameter, in one of two modes.
///
/// While *free*, a predictor sets it at every step. When that stops reducing the error it is *held* until its
/// barrier problem is solved, which is the monotone rule and carries the convergence theory.
pub(crate) struct Barrier {
    pub(crate) mu: f64,
    /// The smallest useful value.
    pub(crate) floor: f64,
    pub(crate) free: bool,
    /// The parameter is held until it has fallen to this.
    pub(crate) held_above: f64,
    adaptive: bool,
    ceiling: f64,
    recent: Buffer,
}

impl Barrier {
    pub(crate) fn new(mu: f64, floor: f64, adaptive: bool) -> Self {
        Self {
            mu,
            floor,
            free: adaptive,
            held_above: f64::INFINITY,
            adaptive,
            ceiling: f64::INFINITY,
            recent: Buffer::with_capacity(MEMORY),
        }
    }

    /// The fraction of the way to a bound that a step may go.
    pub(crate) fn tau(&self) -> f64 {
        (1.0 - self.mu).clamp(0.99, 1.0 - 1e-10)
    }

    /// Chooses the mode, and lowers a held parameter if its problem is solved or the steps are `stuck`.
    /// `decrement` is that of the last step. Returns whether the parameter changed.
    pub(crate) fn update(&mut self, errors: &Errors, stuck: bool, decrement: Option<f64>) -> bool {
        let before = self.mu;
        let error = errors.dual / errors.dual_scale + errors.primal + errors.mean_product;
        if self.free {
            let improved = self.recent.len() < MEMORY || self.recent.iter().any(|&recent| error <= 0.9999 * recent);
            if improved && !stuck {
                self.remember(error);
            } else {
                self.hold(errors);
            }
            return self.mu != before;
        }
        // In a narrow valley the gradient stays large long after a Newton step has nothing left to gain.
        let dual = if decrement.is_some_and(|decrement| decrement <= SPENT) { 0.0 } else { errors.dual };
        let mut solved = stuck || Errors { dual, ..*errors }.at(self.mu) <= SOLVED * self.mu;
        if solved
            && self.adaptive
            && self.mu <= self.held_above
            && !stuck
            && self.recent.iter().all(|&recent| error < recent)
        {
            self.free = true;
            self.remember(error);
            return false;
        }
        while solved && self.mu > self.floor {
            self.mu = (0.2 * self.mu).min(self.mu.powf(1.5)).max(self.floor);
            solved = errors.at(self.mu) <= SOLVED * self.mu;
        }
        self.mu != before
    }

    /// Leaves the free mode.
    pub(crate) fn hold(&mut self, errors: &Errors) {
        self.free = false;
        self.mu = (0.8 * errors.mean_product).min(self.ceiling).max(self.floor);
    }

    fn remember(&mut self, error: f64) {
        if self.recent.len() == MEMORY {
            self.recent.remove(0);
        }
        self.recent.push(error);
    }

    /// Mehrotra's rule: the lower the mean complementarity `predicted` by the affine step, the lower the parameter.
    pub(crate) fn follow(&mut self, predicted: f64, errors: &Errors, shifted: bool) {
        if self.ceiling.is_infinite() {
            self.ceiling = 1e3 * errors.mean_product;
        }
        let least = if shifted { LEAST_SHIFTED_SHARE } else { LEAST_SHARE.min(errors.at(0.0)) };
        let share = (predicted / errors.mean_product).powi(3).min(1.0).max(least);
        self.mu = (share * errors.mean_product).min(self.ceiling).max(self.floor);
    }
}

/// The mean complementarity at the end of an affine step, with the primal and dual `lengths` of each bound. Collective.
pub(crate) fn predict(
    form: &Form,
    ranks: &Ranks,
    at: &Iterate,
    affine: &Direction,
    lengths: impl Fn(&Bound) -> (f64, f64),
) -> f64 {
    let mut products = 0.0;
    for (((bound, gap), z), change) in form.bounds.iter().zip(&at.primal.gaps).zip(&at.z).zip(&affine.z) {
        let (primal, dual) = lengths(bound);
        let gap = gap + primal * bound.sign() * affine.w[bound.index as usize];
        products += bound.share() * gap * (z + dual * change);
    }
    ranks.sum([products])[0] / form.total_bounds
}
