//! Decides when a solve has converged, diverged or stalled, and keeps its best points.

use crate::check::VIOLATION_LIMIT;
use crate::engine::{End, Engine};
use crate::form::Form;
use crate::iterate::{Errors, Iterate};
use crate::run::Run;

/// An objective or a variable of this size has left for infinity.
const DIVERGED: f64 = 1e20;
/// Rows of ordinary width are lost in the rounding of variables this large, which may then get no further.
const UNRESOLVED: f64 = 1e18;

/// A scaled point, with the measure by which it was kept.
#[derive(Clone)]
pub(crate) struct Kept {
    x: Vec<f64>,
    y: Vec<f64>,
    measure: (f64, f64),
}

impl Kept {
    pub(crate) fn point(&self) -> (&[f64], &[f64]) {
        (&self.x, &self.y)
    }

    fn keep_if_lower(kept: &mut Option<Self>, x: &[f64], y: &[f64], measure: (f64, f64)) {
        match kept {
            Some(kept) if measure <= kept.measure => {
                kept.x.copy_from_slice(x);
                kept.y.copy_from_slice(y);
                kept.measure = measure;
            }
            Some(_) => {}
            None => *kept = Some(Self { x: x.to_vec(), y: y.to_vec(), measure }),
        }
    }
}

/// The lowest error, violation and cost so far.
#[derive(Clone, Copy)]
struct Records {
    error: f64,
    violation: f64,
    cost: f64,
}

pub(crate) struct Progress {
    /// The feasible point with the lowest objective, or else the least violated.
    pub(crate) best: Option<Kept>,
    /// Whether the latest iterate is feasible and complementary, so that only stationarity is in question.
    pub(crate) is_candidate: bool,
    /// The most stationary such point.
    pub(crate) closest: Option<Kept>,
    /// Falls when the scaled error meets the tolerance but the original problem fails the final check.
    tightening: f64,
    acceptable_streak: usize,
    settled_streak: usize,
    last_cost: f64,
    records: Records,
    /// The iteration in which a record last fell markedly.
    last_progress: usize,
}

impl Progress {
    pub(crate) fn new() -> Self {
        let records = Records { error: f64::INFINITY, violation: f64::INFINITY, cost: f64::MAX };
        Self {
            best: None,
            closest: None,
            tightening: 1.0,
            acceptable_streak: 0,
            settled_streak: 0,
            is_candidate: false,
            last_cost: 0.0,
            records,
            last_progress: 0,
        }
    }

    /// The barrier parameter at which every tolerance can be met.
    pub(crate) fn barrier_floor(&self, engine: &Engine, form: &Form, cost: f64) -> f64 {
        let (options, scale) = (engine.options, engine.model.objective_scale.abs());
        let per_bound = objective_tolerance(engine, cost) / form.total_bounds.max(1.0);
        (self.tightening * options.tol.min(options.compl_inf_tol * scale).min(per_bound) / 11.0).max(1e-30)
    }

    /// Keeps the iterate if it is the best so far.
    pub(crate) fn remember(&mut self, engine: &Engine, at: &Iterate, errors: &Errors) {
        if engine.options.verify {
            let measure = (errors.violation.max(VIOLATION_LIMIT), at.primal.objective);
            Kept::keep_if_lower(&mut self.best, &at.primal.w[..engine.model.n()], &at.y, measure);
        }
        if errors.violation > VIOLATION_LIMIT && errors.violation < 0.99 * self.records.violation {
            (self.records.violation, self.last_progress) = (errors.violation, engine.line.number);
        }
    }

    pub(crate) fn is_out_of_patience(&self, engine: &Engine) -> bool {
        engine.line.number - self.last_progress > engine.options.patience
    }

    /// Fails with the reason if the iteration should end here.
    pub(crate) fn judge(&mut self, engine: &mut Engine, run: &mut Run, errors: &Errors) -> Result<(), End> {
        if errors.primal <= engine.options.tol && is_solved_without_multipliers(engine, run) {
            run.at.y.fill(0.0);
            return Err(End::Converged);
        }
        let (at, error) = (&run.at, errors.at(0.0));
        self.remember(engine, at, errors);
        if self.has_converged(engine, run, errors) {
            return Err(End::Converged);
        }
        if self.has_settled(engine, run, errors) {
            return Err(End::Converged);
        }
        let cost = at.primal.cost;
        if cost / engine.model.objective_scale.abs() < -DIVERGED || errors.size > UNRESOLVED || !error.is_finite() {
            // Rows of that size hold only to rounding error.
            let feasible = errors.primal <= VIOLATION_LIMIT.max(1e-13 * errors.size);
            if feasible && cost < self.last_cost && cost < -1e-6 * DIVERGED * engine.model.objective_scale.abs() {
                return Err(End::Unbounded);
            } else if errors.size > DIVERGED || !error.is_finite() {
                return Err(End::Stalled("the iterates diverged"));
            }
        }
        self.last_cost = cost;
        if error < 0.9 * self.records.error {
            (self.records.error, self.last_progress) = (error, engine.line.number);
        }
        if cost < self.records.cost - 1e-7 * self.records.cost.abs() {
            (self.records.cost, self.last_progress) = (cost, engine.line.number);
        }
        if run.search.tiny > 10 {
            return Err(End::Stalled("the steps became too small to change the variables"));
        }
        if self.is_out_of_patience(engine) {
            Err(End::Stalled("the iteration stopped making progress"))
        } else {
            Ok(())
        }
    }

    /// With degenerate multipliers or rounding error the scaled error may never meet the tolerance. The iteration
    /// has converged all the same if its objective stands still on points that pass the final check.
    fn has_settled(&mut self, engine: &mut Engine, run: &Run, errors: &Errors) -> bool {
        let (options, at, cost) = (engine.options, &run.at, run.at.primal.cost);
        let tolerance = objective_tolerance(engine, cost);
        self.is_candidate = errors.violation <= options.violation_limit() && errors.objective_gap <= 10.0 * tolerance;
        let near = errors.dual <= 1e-2 * errors.dual_scale || run.search.is_stuck();
        let mut settled = false;
        if self.is_candidate && near && errors.at(0.0) > 0.1 * self.records.error {
            let quality = engine.model.restore(&at.primal.w[..run.form.n], &at.y).1;
            Kept::keep_if_lower(&mut self.closest, &at.primal.w[..run.form.n], &at.y, (quality.stationarity, 0.0));
            settled = quality.passes(options) && (cost - self.last_cost).abs() <= 1e-3 * tolerance;
        }
        self.settled_streak = if settled { self.settled_streak + 1 } else { 0 };
        options.acceptable_iter > 0
            && self.settled_streak >= options.acceptable_iter
            && engine.model.verifies(&at.primal.w[..run.form.n], &at.y, options)
    }

    fn has_converged(&mut self, engine: &mut Engine, run: &Run, errors: &Errors) -> bool {
        let (options, scale) = (engine.options, engine.model.objective_scale.abs());
        let (error, cost) = (errors.at(0.0), run.at.primal.cost);
        let within = |value: f64, limit: Option<f64>| limit.is_none_or(|limit| value <= limit);
        let desired = error <= options.tol
            && within(errors.dual / scale, options.dual_inf_tol)
            && errors.largest_product / scale <= options.compl_inf_tol
            && errors.objective_gap <= objective_tolerance(engine, cost);
        let acceptable = error <= options.acceptable_tol
            && within(errors.dual / scale, options.acceptable_dual_inf_tol)
            && within(errors.violation, options.acceptable_constr_viol_tol)
            && errors.largest_product / scale <= options.acceptable_compl_inf_tol
            && within((cost - self.last_cost).abs() / cost.abs().max(scale), options.acceptable_obj_change_tol);
        self.acceptable_streak = if acceptable { self.acceptable_streak + 1 } else { 0 };
        if !(desired || (options.acceptable_iter > 0 && self.acceptable_streak >= options.acceptable_iter)) {
            return false;
        }
        let passes = !options.verify || engine.model.verifies(&run.at.primal.w[..run.form.n], &run.at.y, options);
        if !passes && run.barrier.mu <= 2.0 * run.barrier.floor {
            self.tightening = (0.1 * self.tightening).max(1e-8);
        }
        passes
    }
}

/// Where the cost has no gradient, a feasible point is stationary with zero multipliers, whatever the iteration's are.
fn is_solved_without_multipliers(engine: &mut Engine, run: &Run) -> bool {
    let is_flat = !engine.model.ranks.any(run.at.gradient.iter().any(|&slope| slope != 0.0));
    let x = &run.at.primal.w[..run.form.n];
    is_flat && (!engine.options.verify || engine.model.restore(x, &vec![0.0; run.at.y.len()]).1.passes(engine.options))
}

/// The scaled error that is allowed in the objective. Many bounds or large multipliers can make it far larger
/// than any one residual.
fn objective_tolerance(engine: &Engine, cost: f64) -> f64 {
    100.0 * engine.options.tol * cost.abs().max(engine.model.objective_scale.abs())
}
