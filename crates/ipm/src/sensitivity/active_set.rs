//! The bounds and rows that hold a solution in place, and the Newton system in which they are equations.

use cpre_expr::Bounds;

use super::Degeneracy;
use crate::buffer::{Buffer, copy, zeros};
use crate::matrix::Matrix;
use crate::reduced::View;
use crate::start::uniform;
use crate::vector::{advance, all_finite, dot, max_abs};

/// The diagonal that holds a variable still, or a row's multiplier at zero.
const RIGID: f64 = 1e30;
/// A response of this size to a push of size 1 shows a singular matrix.
const SINGULAR: f64 = 1e10;
/// What makes dependent rows and flat directions regular.
const SOFTNESS: f64 = 1e-11;
const SHIFTS: [f64; 5] = [1e-9, 1e-7, 1e-5, 1e-3, 1e-1];
/// A Newton step keeps all of a strongly active multiplier, none of an inactive one, and half of a weakly active one
/// (El-Bakry, Tapia and Zhang, 1994).
const WEAK: std::ops::Range<f64> = 0.2..0.8;
/// A scaled gap or multiplier this small is none.
const NONE: f64 = 1e-10;
const ACCURACY: f64 = 1e-13;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Lower,
    Upper,
}

impl Side {
    pub(super) fn of(self, bounds: Bounds) -> f64 {
        [bounds.lower, bounds.upper][self as usize]
    }

    /// The sign of a multiplier on this side, and of a move away from it.
    pub(super) fn sign(self) -> f64 {
        [1.0, -1.0][self as usize]
    }
}

/// Each vector lists the scaled variables and then the rows.
#[derive(Clone)]
pub(super) struct ActiveSet {
    pub(super) values: Buffer,
    pub(super) multipliers: Buffer,
    pub(super) bounds: Vec<Bounds>,
    /// The side on which each is held. An equation is always held on its lower side.
    pub(super) held: Vec<Option<Side>>,
}

/// The rates at which values and multipliers change.
pub(super) struct Motion {
    pub(super) values: Buffer,
    pub(super) multipliers: Buffer,
}

impl ActiveSet {
    /// The set at a solution where the matrix is loaded, and whether something is only weakly active.
    pub(super) fn identify(
        model: &View,
        matrix: &mut Matrix,
        x: &[f64],
        rows: &[f64],
        y: &[f64],
    ) -> Option<(Self, bool)> {
        let (n, mut multipliers) = (model.n(), zeros(model.n()));
        model.transposed_product(y, &mut multipliers);
        advance(&mut multipliers, 1.0, &model.gradient);
        multipliers.extend(y.iter().map(|y| -y));
        let values: Buffer = x.iter().chain(rows).copied().collect();
        let bounds: Vec<Bounds> =
            (0..n).map(|j| model.variable_bounds(j)).chain(model.row_bounds.iter().copied()).collect();
        let side = |k: usize| if multipliers[k] > 0.0 { Side::Lower } else { Side::Upper };
        let gap = |k: usize, side: Side| (side.sign() * (values[k] - side.of(bounds[k]))).max(0.0);

        // The interior-point step towards zero complementarity.
        let stiffness = |k: usize| match bounds[k].is_fixed() {
            true => f64::INFINITY,
            false => (multipliers[k].abs() / gap(k, side(k)).max(1e-100)).clamp(RIGID.recip(), RIGID),
        };
        let diagonal: Buffer =
            (0..values.len()).map(|k| if k < n { stiffness(k) } else { stiffness(k).recip() }).collect();
        factor_regular(matrix, &diagonal, n)?;
        let push = |k: usize| -multipliers[k] * if k < n { 1.0 } else { diagonal[k] };
        let step = solve(matrix, &(0..values.len()).map(push).collect::<Buffer>(), n)?;

        let mut is_weak = false;
        let mut classify = |k: usize| {
            let kept = if k < n { -diagonal[k] * step[k] / multipliers[k] } else { 1.0 - step[k] / multipliers[k] };
            let has_multiplier = multipliers[k].abs() > NONE && side(k).of(bounds[k]).is_finite();
            if bounds[k].is_fixed() {
                return Some(Side::Lower);
            } else if has_multiplier && kept >= WEAK.end {
                return Some(side(k));
            }
            let touches = gap(k, Side::Lower).min(gap(k, Side::Upper)) <= NONE * values[k].abs().max(1.0);
            is_weak |= touches || (multipliers[k] != 0.0 && WEAK.contains(&kept));
            None
        };
        let held = (0..values.len()).map(&mut classify).collect();
        Some((Self { values, multipliers, bounds, held }, is_weak))
    }

    /// Factors the matrix for this set. The result says what had to be made regular.
    pub(super) fn factor(&self, model: &View, matrix: &mut Matrix) -> Option<Option<Degeneracy>> {
        let is_rigid = |k: usize| self.held[k].is_some() == (k < model.n());
        let diagonal: Buffer = (0..self.held.len()).map(|k| if is_rigid(k) { RIGID } else { 0.0 }).collect();
        factor_regular(matrix, &diagonal, model.n())
    }

    /// How the solution moves when the gradient changes by `pull` and the bounds by `rates`. The factors must be those
    /// of this set.
    pub(super) fn respond(
        &self,
        model: &View,
        matrix: &mut Matrix,
        pull: &[f64],
        rates: &[[f64; 2]],
    ) -> Option<Motion> {
        let n = model.n();
        let rate = |k: usize| self.held[k].map_or(0.0, |side| rates[k][side as usize]);
        let mut values: Buffer = (0..self.held.len()).map(|k| if k < n { rate(k) } else { 0.0 }).collect();
        let force = effects(model, matrix, pull, &mut values);
        let unbalanced = |k: usize| match (k < n, self.held[k]) {
            (true, None) => -force[k],
            (false, Some(_)) => rate(k) - values[k],
            _ => 0.0,
        };
        let step = solve(matrix, &(0..values.len()).map(unbalanced).collect::<Buffer>(), n)?;
        (0..n).filter(|&j| self.held[j].is_none()).for_each(|j| values[j] = step[j]);
        let mut multipliers = effects(model, matrix, pull, &mut values);
        let mut of_rows = zeros(n);
        model.transposed_product(&step[n..], &mut of_rows);
        advance(&mut multipliers, 1.0, &of_rows);
        multipliers.extend(step[n..].iter().map(|y| -y));
        multipliers.iter_mut().zip(&self.held).filter(|(_, held)| held.is_none()).for_each(|(rate, _)| *rate = 0.0);
        Some(Motion { values, multipliers })
    }
}

/// Sets the rows' part of `values` to `J` times the variables' part, and returns `pull` plus `H` times it.
fn effects(model: &View, matrix: &Matrix, pull: &[f64], values: &mut [f64]) -> Buffer {
    let ((x, rows), mut original) = (values.split_at_mut(model.n()), zeros(model.column.len()));
    for (i, row) in rows.iter_mut().enumerate() {
        let entries = model.pattern.row(i).iter().zip(&model.jacobian[model.pattern.range(i)]);
        *row = entries.map(|(&j, entry)| entry * x[j as usize]).sum();
    }
    (0..x.len()).for_each(|j| original[model.variables[j] as usize] = x[j] * model.unit(j));
    let product = matrix.hessian_product(model, &original);
    (0..x.len()).map(|j| pull[j] + product[model.variables[j] as usize] * model.unit(j)).collect()
}

/// Solves for a right-hand side of `n` variables and then the rows.
fn solve(matrix: &mut Matrix, rhs: &[f64], n: usize) -> Option<Buffer> {
    let (mut padded, mut solution, first_row) = (zeros(matrix.size()), zeros(matrix.size()), matrix.first_row);
    padded[..n].copy_from_slice(&rhs[..n]);
    padded[first_row..].copy_from_slice(&rhs[n..]);
    while matrix.solve(&padded, &mut solution, Some(ACCURACY)) > 1e-9 && matrix.tighten() {
        matrix.factor(&|| false).ok()?;
    }
    solution.drain(n..first_row);
    all_finite(&solution).then_some(solution)
}

/// Factors with `diagonal` added for the `n` variables and subtracted for the rows, and with as little more as makes
/// the matrix that of a strict minimum.
fn factor_regular(matrix: &mut Matrix, diagonal: &[f64], n: usize) -> Option<Option<Degeneracy>> {
    let random: Buffer = (0..diagonal.len()).map(|k| uniform(0, k as u64) - 0.5).collect();
    let mut is_regular = |shift: f64, softness: f64| {
        let mut diagonal = copy(diagonal);
        diagonal.iter_mut().enumerate().for_each(|(k, entry)| *entry += if k < n { shift } else { softness });
        matrix.set_diagonals(&diagonal[..n], &diagonal[n..]);
        let is_minimum = matrix
            .factor(&|| false)
            .is_ok_and(|inertia| inertia.zero == 0 && inertia.negative == matrix.wanted_negative);
        // A pivot that is only rounding error may have the right sign, so the response has to be moderate too.
        let is_moderate = |response: Buffer| {
            let is_stiff = shift > 0.0 || dot(&random[..n], &response) <= SINGULAR * n as f64 / 100.0;
            is_stiff && (softness > 0.0 || max_abs(&response[n..]) <= SINGULAR)
        };
        is_minimum && solve(matrix, &random, n).is_some_and(is_moderate)
    };
    if is_regular(0.0, 0.0) {
        Some(None)
    } else if is_regular(0.0, SOFTNESS) {
        Some(Some(Degeneracy::Dependent))
    } else {
        SHIFTS.into_iter().any(|shift| is_regular(shift, SOFTNESS)).then_some(Some(Degeneracy::Flat))
    }
}
