//! Reads the active set off a solution, and tells whether it is degenerate.

use cpre_simd::vector::{dot, max_abs};

use crate::active::{ActiveSet, Refinement, Regularisation, Side, factor, solve};
use crate::buffer::Buffer;
use crate::change::Degeneracy;
use crate::matrix::Matrix;
use crate::random::uniform;
use crate::reduced::View;
use crate::tuning::active_set::{DELTA_C, NONE, RIGID, SENSITIVITY_SHIFTS, SINGULAR, WEAK};

/// The set at a solution where the matrix is loaded. Leaves the matrix factored for it.
pub(super) fn identify(
    model: &View,
    matrix: &mut Matrix,
    x: &[f64],
    rows: &[f64],
    y: &[f64],
) -> Option<(ActiveSet, Option<Degeneracy>)> {
    let n = x.len();
    let mut set = ActiveSet::of_equations(model, x, rows, y);
    let size = set.held.len();

    // The interior-point step towards zero complementarity.
    let stiffness = |k: usize| match (set.held[k], set.multipliers[k]) {
        (Some(_), _) => f64::INFINITY,
        (None, multiplier) => {
            (multiplier.abs() / set.gap(k, Side::pressed_by(multiplier)).max(1e-100)).clamp(RIGID.recip(), RIGID)
        }
    };
    let diagonal: Buffer = (0..size).map(|k| if k < n { stiffness(k) } else { stiffness(k).recip() }).collect();
    regularise(model, matrix, &diagonal)?;
    let push: Buffer = (0..size).map(|k| -set.multipliers[k] * if k < n { 1.0 } else { diagonal[k] }).collect();
    let step = solve(model, matrix, &push, &mut Refinement::Needed)?;

    let mut is_weak = false;
    for k in (0..size).filter(|&k| !set.bounds[k].is_fixed()) {
        let multiplier = set.multipliers[k];
        let side = Side::pressed_by(set.multipliers[k]);
        let kept = if k < n { -diagonal[k] * step[k] / multiplier } else { 1.0 - step[k] / multiplier };
        if multiplier.abs() > NONE && side.of(set.bounds[k]).is_finite() && kept >= WEAK.end {
            set.held[k] = Some(side);
        } else {
            let touches = set.gap(k, Side::Lower).min(set.gap(k, Side::Upper)) <= NONE * set.values[k].abs().max(1.0);
            is_weak |= touches || WEAK.contains(&kept);
        }
    }
    set.regularisation = regularise(model, matrix, &set.diagonal(n))?;
    let degeneracy = match set.regularisation {
        _ if is_weak => Some(Degeneracy::WeaklyActive),
        Regularisation { delta_w, .. } if delta_w > 0.0 => Some(Degeneracy::Flat),
        Regularisation { delta_c, .. } => (delta_c > 0.0).then_some(Degeneracy::Dependent),
    };
    Some((set, degeneracy))
}

/// Factors with `diagonal`, and with as little more as makes the matrix that of a strict minimum.
fn regularise(model: &View, matrix: &mut Matrix, diagonal: &[f64]) -> Option<Regularisation> {
    let n = model.n();
    let random: Buffer = (0..diagonal.len()).map(|k| uniform(0, k as u64) - 0.5).collect();
    let growing =
        [0.0].into_iter().chain(SENSITIVITY_SHIFTS).map(|delta_w| Regularisation { delta_w, delta_c: DELTA_C });
    [Regularisation::default()].into_iter().chain(growing).find(|&regularisation| {
        // A pivot that is only rounding error may have the right sign, so the response has to be moderate too.
        let is_moderate = |response: Buffer| {
            let is_stiff = regularisation.delta_w > 0.0 || dot(&random[..n], &response) <= SINGULAR * n as f64 / 100.0;
            is_stiff && (regularisation.delta_c > 0.0 || max_abs(&response[n..]) <= SINGULAR)
        };
        factor(model, matrix, diagonal, regularisation, &|| false).unwrap_or(false)
            && solve(model, matrix, &random, &mut Refinement::Needed).is_some_and(is_moderate)
    })
}
