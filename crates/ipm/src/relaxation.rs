//! Gives the barrier an interior where the rows force a variable onto its bound, or a trace beyond it, and brings
//! the solution back inside the true bounds afterwards.

use crate::buffer::{Buffer, copy};
use crate::engine::{Engine, Halt};
use crate::form::Bound;
use crate::iterate::Errors;
use crate::outcome::Relative;
use crate::reduced::View;
use crate::rules::Rule;
use crate::run::Run;
use crate::tuning::barrier::{NARROWING, PINNED, RELAXATION, RETURN_GAIN, RETURN_STEPS, RETURNS};
use crate::tuning::final_check::NEGLIGIBLE;

impl Run {
    /// Moves the bounds outwards whose multipliers grow without end. Functions are still evaluated inside the true
    /// bounds, and continued by their tangents. A multiplier that only balances an infinite slope moves nothing.
    pub(crate) fn relax_pinned_bounds(&mut self, engine: &mut Engine, errors: &Errors) {
        if errors.product_scale <= 1.0 {
            return;
        }
        let model = &mut *engine.model;
        let n = self.form.n;
        let widest = |value: f64| RELAXATION * value.abs().max(1.0);
        let is_pinned = |&b: &usize| {
            let bound = &self.form.bounds[b];
            !bound.relaxed && self.at.primal.gaps[b] < widest(bound.value) && self.at.z[b] > PINNED
        };
        let pinned: Buffer<usize> = (0..self.form.bounds.len()).filter(is_pinned).collect();
        if !Rule::RelaxPinnedBounds.applies(model.ranks.any(!pinned.is_empty())) {
            return;
        }
        let is_infinite =
            have_infinite_slopes(model, &self.at.primal.w[..n], pinned.iter().map(|&b| &self.form.bounds[b]));
        model.visit(&self.at.primal.w[..n]);
        let scales = model.original.own_scales(&model.original.row_sizes(&model.original.terms(&model.original.at.x)));

        for (b, is_infinite) in pinned.into_iter().zip(is_infinite) {
            let bound = &mut self.form.bounds[b];
            let gap = &mut self.at.primal.gaps[b];
            let j = bound.index as usize;
            let room = match model.variables.get(j) {
                Some(_) if is_infinite => 0.0,
                Some(&original) if bound.value != 0.0 => {
                    widest(bound.value).min(0.5 * NEGLIGIBLE * scales[original as usize] / model.unit(j))
                }
                _ => widest(bound.value),
            };
            self.relaxation.moved.push((b, bound.value));
            bound.value -= bound.sign() * room;
            bound.relaxed = true;
            self.at.z[b] *= *gap / (*gap + room);
            *gap += room;
        }
        model.is_extended = true;
        self.reevaluate(engine);
    }

    /// Called when the iteration has converged to a point that fails the final check. If that lies beyond true bounds,
    /// narrows the room that the objective presses into, or else shifts the rows so that their root is on the bounds.
    /// Returns whether it changed the iterate.
    pub(crate) fn return_to_bounds(&mut self, engine: &mut Engine, errors: &Relative) -> Result<bool, Halt> {
        if !engine.model.is_extended || self.relaxation.returns >= RETURNS {
            return Ok(false);
        }
        let bounds = &mut self.form.bounds;
        let primal = &mut self.at.primal;
        let mut is_pressed = false;
        let mut is_beyond = false;
        for &(b, value) in &self.relaxation.moved {
            let bound = &mut bounds[b];
            let gap = &mut primal.gaps[b];
            let room = bound.sign() * (value - bound.value);
            is_beyond |= *gap < room;
            if *gap < NARROWING * room {
                is_pressed = true;
                bound.value = value - bound.sign() * NARROWING * room;
                primal.w[bound.index as usize] = bound.value + bound.sign() * *gap;
            }
        }
        if !engine.model.ranks.any(is_pressed) {
            if !engine.model.ranks.any(is_beyond) || errors.violation <= engine.options.feasibility_limit() {
                return Ok(false);
            }
            self.shift_rows(engine)?;
        }
        self.relaxation.returns += 1;
        self.reevaluate(engine);
        Ok(true)
    }

    /// With the variables inside their true bounds the rows cannot all hold. Least-squares steps leave the violation
    /// with the rows that can best bear it, and those rows' targets then move by as much.
    fn shift_rows(&mut self, engine: &mut Engine) -> Result<(), Halt> {
        let n = self.form.n;
        let mut primal = self.at.primal.clone();
        for &(b, value) in &self.relaxation.moved {
            let bound = &self.form.bounds[b];
            if bound.sign() * (primal.w[bound.index as usize] - value) < 0.0 {
                primal.w[bound.index as usize] = value;
            }
        }
        let mut excess = f64::INFINITY;
        for step in 0.. {
            primal.objective = engine.model.values(&primal.w[..n], &mut primal.rows);
            primal.set_residual(&self.form);
            if !engine.model.gradients(&primal.w[..n]) {
                return Ok(());
            }
            let allowed = allowed_violations(engine, &primal.w[..n]);
            let shares = primal.residual.iter().zip(&allowed).map(|(residual, allowed)| residual.abs() / allowed);
            let worst = shares.map(|share| if share.is_nan() { f64::INFINITY } else { share }).fold(0.0, f64::max);
            let before = std::mem::replace(&mut excess, engine.model.ranks.max([worst])[0]);
            let gains = excess > 1.0 && excess < RETURN_GAIN * before;
            if step >= RETURN_STEPS[usize::from(gains)] {
                break;
            }
            let mut reach: Buffer = primal.w.iter().map(|w| w.abs()).collect();
            for (j, reach) in reach.iter_mut().enumerate() {
                let row = || engine.model.row_bounds[self.form.auxiliaries[j - n].row as usize];
                let bounds = if j < n { engine.model.variable_bounds(j) } else { row() };
                *reach = reach.min(primal.w[j] - bounds.lower).min(bounds.upper - primal.w[j]).max(0.0);
            }
            let change = self.newton.least_squares(engine, &self.form, &primal, &reach, &allowed)?;
            for ((w, change), reach) in primal.w.iter_mut().zip(change).zip(reach) {
                *w += change.clamp(-0.9 * reach, 0.9 * reach);
            }
        }
        if excess <= 1.0 {
            self.form.targets.iter_mut().zip(&primal.residual).for_each(|(target, residual)| *target += residual);
            primal.reset_gaps(&self.form);
            self.at.primal = primal;
        }
        Ok(())
    }

    fn reevaluate(&mut self, engine: &mut Engine) {
        let model = &mut *engine.model;
        let primal = &mut self.at.primal;
        primal.objective = model.values(&primal.w[..self.form.n], &mut primal.rows);
        primal.measure(&self.form, &model.ranks);
        model.gradients(&primal.w[..self.form.n]);
        self.at.differentiate(model, &self.form);
        self.filter.clear();
        self.search = Default::default();
    }
}

/// Whether the slope at each of `bounds` is infinite or undefined, as that of `x^0.5` is at zero, with the other
/// variables at `x`. Collective. It leaves the model's gradients at `x`.
fn have_infinite_slopes<'a>(
    model: &mut View,
    x: &[f64],
    bounds: impl Iterator<Item = &'a Bound> + Clone,
) -> Buffer<bool> {
    let mut on_bounds = copy(x);
    bounds
        .clone()
        .filter(|bound| (bound.index as usize) < x.len())
        .for_each(|bound| on_bounds[bound.index as usize] = bound.value);
    model.gradients(&on_bounds);
    let in_rows = model.transposed_magnitudes(&Buffer::filled(1.0, model.m()));
    let is_infinite = |j: usize| j < x.len() && !(in_rows[j] + model.gradient[j]).is_finite();
    let found = bounds.map(|bound| is_infinite(bound.index as usize)).collect();
    model.gradients(x);
    found
}

/// The violation that the final check allows each scaled row at `x`, where the model must have been differentiated.
fn allowed_violations(engine: &Engine, x: &[f64]) -> Buffer {
    let model = &*engine.model;
    let options = engine.options;
    let sizes = model.original.row_sizes(&model.original.terms(&model.original.at.x));
    let scales = model.original.own_scales(&sizes);
    let crossing = |(&j, entry): (&u32, &f64)| {
        let j = j as usize;
        let bounds = model.variable_bounds(j);
        let is_on_bound = x[j] <= bounds.lower || x[j] >= bounds.upper;
        if is_on_bound { entry.abs() * NEGLIGIBLE * scales[model.variables[j] as usize] / model.unit(j) } else { 0.0 }
    };
    let of_row = |i: usize| {
        model.pattern.row(i).iter().zip(&model.jacobian[model.pattern.range(i)]).map(crossing).fold(0.0, f64::max)
    };
    let mut allowed: Buffer = (0..model.m()).map(of_row).collect();
    model.ranks.reduce_tail(cpre_comm::Reduce::Max, &mut allowed, model.shared_rows);
    for (i, allowed) in allowed.iter_mut().enumerate() {
        let row = model.rows[i] as usize;
        let scale = model.row_scale[i];
        let in_terms = allowed.max(options.feasibility_limit() * sizes[row] * scale);
        *allowed = in_terms.min(options.feasibility_limit() * scale).max(1e-100);
    }
    allowed
}
