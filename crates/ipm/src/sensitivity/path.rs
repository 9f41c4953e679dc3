//! The parametric active-set method: moves the linearised problem's data from the old to the new, and its solution
//! with them. Where a value meets a bound that is held from there on, and where a multiplier meets zero it is let go.

use super::active_set::{ActiveSet, Motion, Side};
use crate::matrix::Matrix;
use crate::reduced::View;
use crate::vector::{advance, max_abs};

/// The most changes of the active set on one path. Each costs a factorisation.
const BREAKPOINTS: usize = 2000;
/// A rate this far below the largest is rounding error.
const NOISE: f64 = 1e-11;
/// Softened rows that end this far from their bounds, in scaled terms, cannot all hold.
const UNMET: f64 = 1e-5;

/// Moves `set`, whose factors the matrix must hold, to where the gradient has changed by `pull` and each value's change
/// is within its `limits`. Returns the number of breakpoints; `None` if the path ends before that.
pub(super) fn follow(
    set: &mut ActiveSet,
    model: &View,
    matrix: &mut Matrix,
    pull: &[f64],
    limits: &[[f64; 2]],
) -> Option<usize> {
    let (mut gaps, mut rates) = (Vec::with_capacity(limits.len()), Vec::with_capacity(limits.len()));
    for (k, limits) in limits.iter().enumerate() {
        let gap = |side: Side| match set.held[k] == Some(side) || set.bounds[k].is_fixed() {
            true => 0.0,
            false => (side.sign() * (set.values[k] - side.of(set.bounds[k]))).max(0.0),
        };
        let rate = |side: Side| Some(limits[side as usize] + side.sign() * gap(side)).filter(|rate| rate.is_finite());
        gaps.push([Side::Lower, Side::Upper].map(gap));
        rates.push([Side::Lower, Side::Upper].map(|side| rate(side).unwrap_or(0.0)));
    }
    let mut left = 1.0;
    for breakpoints in 0..=BREAKPOINTS {
        let motion = set.respond(model, matrix, pull, &rates)?;
        let (length, event) = first_event(set, &motion, &gaps, &rates, left);
        advance(&mut set.values, length, &motion.values);
        advance(&mut set.multipliers, length, &motion.multipliers);
        for (k, gaps) in gaps.iter_mut().enumerate() {
            gaps[0] += length * (motion.values[k] - rates[k][0]);
            gaps[1] -= length * (motion.values[k] - rates[k][1]);
        }
        left -= length;
        let Some((k, held)) = event else {
            let holds = |(gaps, value): (&[f64; 2], &f64)| gaps[0].min(gaps[1]) >= -UNMET * value.abs().max(1.0);
            return gaps.iter().zip(&set.values).all(holds).then_some(breakpoints);
        };
        set.held[k] = held;
        set.factor(model, matrix)?;
    }
    None
}

/// How far the path goes before something changes its place, at most `left`, and what that is.
fn first_event(
    set: &ActiveSet,
    motion: &Motion,
    gaps: &[[f64; 2]],
    rates: &[[f64; 2]],
    left: f64,
) -> (f64, Option<(usize, Option<Side>)>) {
    let mut first = (left, None);
    let mut consider = |room: f64, rate: f64, noise: f64, event: (usize, Option<Side>)| {
        if rate < -noise && room.max(0.0) < first.0 * -rate {
            first = (room.max(0.0) / -rate, Some(event));
        }
    };
    let [of_values, of_multipliers] = [&motion.values, &motion.multipliers].map(|rates| NOISE * max_abs(rates));
    for k in (0..gaps.len()).filter(|&k| !set.bounds[k].is_fixed()) {
        if let Some(side) = set.held[k] {
            consider(side.sign() * set.multipliers[k], side.sign() * motion.multipliers[k], of_multipliers, (k, None));
            continue;
        }
        for side in [Side::Lower, Side::Upper] {
            let rate = side.sign() * (motion.values[k] - rates[k][side as usize]);
            consider(gaps[k][side as usize], rate, of_values, (k, Some(side)));
        }
    }
    first
}
