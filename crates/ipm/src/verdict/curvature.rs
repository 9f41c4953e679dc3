//! The second-order part of the final check: the inertia at the point, and the way down from a saddle.

use super::site::Site;
use crate::engine::{End, Engine};
use crate::iterate::Direction;
use crate::newton::{Aim, Newton};
use crate::start::uniform;
use crate::vector::{dot, larger};

/// Curvature below this share of a variable's own is flat, and below minus the second negative.
const FLAT: f64 = 1e-12;
const NEGATIVE: f64 = 1e-6;
/// A variable without curvature is given this share of what the objective and its own scale suggest.
const IN_OBJECTIVE: f64 = 1e-10;
/// The factor by which the shift grows until it outweighs the negative curvature, and how far it may.
const GROWTH: f64 = 256.0;
const LARGEST_SHIFT: f64 = 1e60;
const INVERSE_ITERATIONS: usize = 30;
/// A decrease counts from this share of the objective's size.
pub(super) const DECREASE: f64 = 1e-9;
/// The most by which a step away from a stationary point may violate a scaled row.
pub(super) const DEPARTURE: f64 = 0.1;

/// The least curvature of the Lagrangian along the active constraints.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Least {
    Positive,
    Flat,
    /// The factors have this relative shift, which is within a factor of two of what was needed.
    Negative(f64),
    /// No shift gave the inertia of a minimum.
    Unknown,
}

/// The Newton matrix at a site. Each variable is shifted in proportion to its own curvature, which makes the
/// outcome independent of units.
pub(super) struct Factored<'a> {
    site: &'a Site,
    newton: Newton,
    weights: Vec<f64>,
    pub(super) least: Least,
}

impl<'a> Factored<'a> {
    pub(super) fn new(engine: &mut Engine, site: &'a Site) -> Result<Self, End> {
        let Site { form, at, curvatures, scales, size, .. } = site;
        let mut newton = Newton::new(form, engine.matrix.size());
        newton.set_curvature(form, at);
        let weights: Vec<f64> =
            curvatures.iter().zip(scales).map(|(own, scale)| own + IN_OBJECTIVE * size / (scale * scale)).collect();
        let mut descends = |weights: &[f64], shift: f64| newton.descends_with(engine, form, weights, shift);
        let least = if descends(curvatures, -FLAT)? {
            Least::Positive
        } else if descends(&weights, NEGATIVE)? {
            Least::Flat
        } else {
            let mut enough = NEGATIVE * GROWTH;
            while enough <= LARGEST_SHIFT && !descends(&weights, enough)? {
                enough *= GROWTH;
            }
            for step in [16.0, 4.0, 2.0] {
                enough /= if descends(&weights, enough / step)? { step } else { 1.0 };
            }
            if descends(&weights, enough)? { Least::Negative(enough) } else { Least::Unknown }
        };
        Ok(Self { site, newton, weights, least })
    }

    /// The Newton step towards a solution, and the decrease that it predicts; NaN if it cannot be computed.
    pub(super) fn step(&mut self, engine: &mut Engine) -> (Vec<f64>, f64) {
        let Site { form, at, reduced, .. } = self.site;
        let mut direction = Direction::new(form);
        let on_rows = vec![0.0; at.y.len()];
        let error = self.newton.solve(engine, form, at, Aim::Centre(0.0), &on_rows, &mut direction);
        let slacks = form.auxiliaries.iter().zip(&reduced[form.n..]).zip(&direction.w[form.n..]);
        let slope = dot(&reduced[..form.counted_variables], &direction.w)
            + slacks.filter(|((slack, _), _)| slack.counted).map(|((_, slope), step)| slope * step).sum::<f64>();
        let [slope] = engine.model.ranks.sum([slope]);
        direction.w.truncate(form.n);
        (direction.w, if error <= 1e-4 { -slope } else { f64::NAN })
    }

    /// A point along a direction of negative curvature where the Lagrangian is lower, if there is one.
    pub(super) fn descend(&mut self, engine: &mut Engine, shift: f64) -> Option<Vec<f64>> {
        let (site, (direction, curvature)) = (self.site, self.lowest_direction(engine, shift)?);
        let longest =
            direction.iter().zip(&site.scales).fold(0.0, |most, (step, scale)| larger(most, step.abs() / scale));
        let mut length = engine.model.ranks.max([longest])[0].recip().max((-1e-2 * site.size / curvature).sqrt());
        loop {
            let predicted = 0.5 * curvature * length * length;
            if !(predicted < -DECREASE * site.size && predicted.is_finite()) {
                return None;
            }
            let trials = [length, -length].map(|length| {
                let x = site.along(engine, &direction, length);
                let (change, violation) = site.change_at(engine, &x);
                (if violation <= DEPARTURE && change <= 0.5 * predicted { change } else { 0.0 }, x)
            });
            if let Some((_, x)) = trials.into_iter().filter(|trial| trial.0 < 0.0).min_by(|a, b| a.0.total_cmp(&b.0)) {
                return Some(x);
            }
            length *= 0.5;
        }
    }

    /// Inverse iteration with the shifted factors. Returns a direction and its curvature, if that is negative.
    fn lowest_direction(&mut self, engine: &mut Engine, shift: f64) -> Option<(Vec<f64>, f64)> {
        let (form, weights) = (&self.site.form, &self.weights);
        // Shared variables come last, and so draw alike on all ranks.
        let random = |j: usize| (uniform(0, (form.n - j) as u64) - 0.5) / weights[j].sqrt();
        let (mut direction, mut curvature): (Vec<f64>, _) = ((0..form.n).map(random).collect(), f64::INFINITY);
        for _ in 0..INVERSE_ITERATIONS {
            let pull: Vec<f64> = direction.iter().zip(weights).map(|(step, weight)| step * weight).collect();
            let next = self.newton.respond(engine, &pull);
            let norm = (0..form.counted_variables).map(|j| weights[j] * next[j] * next[j]).sum();
            let [norm, work] = engine.model.ranks.sum([norm, dot(&pull[..form.counted_variables], next)]);
            direction = next.iter().map(|step| step / norm.sqrt()).collect();
            curvature = work / norm - shift;
            if !(curvature > -0.1 * shift) {
                break;
            }
        }
        (curvature < 0.0).then_some((direction, curvature))
    }
}
