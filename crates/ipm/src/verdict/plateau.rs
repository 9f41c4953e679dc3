//! Looks around a point where derivatives have vanished without making it a minimum.

use super::curvature::{DECREASE, DEPARTURE};
use super::site::Site;
use crate::engine::Engine;

/// A change of this share of the objective's size is lost in rounding.
const LOST: f64 = 1e-14;
/// The halvings and doublings of a variable that are sampled.
const HALVINGS: i32 = 24;
const DOUBLINGS: i32 = 10;

pub(super) enum Terrain {
    /// Nothing speaks against the point.
    Sound,
    /// The objective is lower here.
    Lower(Vec<f64>),
    /// The objective depends on these variables elsewhere, but in a wide range around the point it cannot show that.
    Plateau(Vec<usize>),
}

/// Samples the nonlinear variables on which the Lagrangian has no measurable dependence. Collective.
pub(super) fn survey(engine: &mut Engine, site: &Site) -> Terrain {
    let (x, objective) = (site.x(), site.at.primal.objective.abs());
    let span = |j: usize| if x[j] == 0.0 { site.scales[j] } else { x[j].abs() };
    let is_idle = |j: usize| {
        let reach = span(j).max(site.scales[j]);
        (site.contributions[j] + site.curvatures[j] * reach) * reach <= LOST * objective
    };
    let mut idle: Vec<usize> = (0..x.len()).filter(|&j| is_idle(j)).collect();
    if !engine.model.ranks.any(!idle.is_empty()) {
        return Terrain::Sound;
    }
    let nonlinear = engine.matrix.nonlinear_variables(engine.model);
    idle.retain(|&j| nonlinear[j]);
    if !engine.model.ranks.any(!idle.is_empty()) {
        return Terrain::Sound;
    }
    let mut outwards = vec![0.0; x.len()];
    idle.iter().for_each(|&j| outwards[j] = span(j).copysign(x[j]));

    let inwards = (1..=HALVINGS).map(|k| 0.5_f64.powi(k) - 1.0);
    let both_ways = (-4..=DOUBLINGS).flat_map(|k| [2.0_f64.powi(k), -(2.0_f64.powi(k))]);
    let (mut lowest, mut is_level, mut matters) = ((-DECREASE * objective, None), false, false);
    for length in inwards.chain(both_ways) {
        let sample = site.along(engine, &outwards, length);
        let (change, violation) = site.change_at(engine, &sample);
        is_level |= length == 1.0 && change.abs() <= LOST * objective;
        matters |= change.abs() > 1e-3 * site.size && change.is_finite();
        if change < lowest.0 && change.is_finite() && violation <= DEPARTURE {
            lowest = (change, Some(sample));
        }
    }
    match lowest.1 {
        Some(x) => Terrain::Lower(x),
        None if is_level && matters && objective > 0.0 => Terrain::Plateau(idle),
        None => Terrain::Sound,
    }
}

/// Newton's method creeps up to an inflection point and stops there. Looks beyond its last `step`. Collective.
pub(super) fn beyond(engine: &mut Engine, site: &Site, step: &[f64]) -> Option<Vec<f64>> {
    let longest = step.iter().zip(&site.scales).map(|(step, scale)| step.abs() / scale).fold(0.0, f64::max);
    let [longest] = engine.model.ranks.max([longest]);
    if !(longest > 1e-9) {
        return None;
    }
    [1e-3, 1e-2, 1e-1].into_iter().filter(|&share| share > 4.0 * longest).find_map(|share| {
        let sample = site.along(engine, step, share / longest);
        let (change, violation) = site.change_at(engine, &sample);
        (change < -100.0 * DECREASE * site.size && violation <= 1e-9).then_some(sample)
    })
}
