//! An active set, and the Newton matrix in which its members are equations.

use cpre_expr::Bounds;
use cpre_kkt::Error;
use cpre_simd::vector::{advance, all_finite};

use crate::buffer::{Buffer, zeros};
use crate::matrix::Matrix;
use crate::reduced::View;
use crate::tuning::active_set::{BAD_SOLVE, GOOD_SOLVE, RIGID};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Upper,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Lower, Self::Upper];

    /// The side that a multiplier presses on.
    pub(crate) fn pressed_by(multiplier: f64) -> Self {
        if multiplier >= 0.0 { Self::Lower } else { Self::Upper }
    }

    pub(crate) fn of(self, bounds: Bounds) -> f64 {
        [bounds.lower, bounds.upper][self as usize]
    }

    /// The sign of a multiplier on this side, and of a move away from it.
    pub(crate) fn sign(self) -> f64 {
        [1.0, -1.0][self as usize]
    }
}

/// What makes flat directions and dependent rows regular.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Regularisation {
    pub(crate) delta_w: f64,
    pub(crate) delta_c: f64,
}

#[derive(Clone)]
pub(crate) struct ActiveSet {
    pub(crate) values: Buffer,
    pub(crate) multipliers: Buffer,
    pub(crate) bounds: Buffer<Bounds>,
    /// The side on which each is held. An equation is always held on its lower side.
    pub(crate) held: Buffer<Option<Side>>,
    pub(crate) regularisation: Regularisation,
}

impl ActiveSet {
    /// The set of the equations alone, at a point whose gradients the model has. The multiplier of a variable is what
    /// the rows leave of its gradient. Collective.
    pub(crate) fn of_equations(model: &View, x: &[f64], rows: &[f64], y: &[f64]) -> Self {
        let n = x.len();
        let mut multipliers = zeros(x.len() + y.len());
        model.transposed_product(y, &mut multipliers[..n]);
        advance(&mut multipliers, 1.0, &model.gradient);
        advance(&mut multipliers[n..], -1.0, y);
        let bounds: Buffer<Bounds> =
            (0..n).map(|j| model.variable_bounds(j)).chain(model.row_bounds.iter().copied()).collect();
        Self {
            values: x.iter().chain(rows).copied().collect(),
            multipliers,
            held: bounds.iter().map(|bounds| bounds.is_fixed().then_some(Side::Lower)).collect(),
            bounds,
            regularisation: Regularisation::default(),
        }
    }

    /// How far index `k` is inside its bound on `side`.
    pub(crate) fn gap(&self, k: usize, side: Side) -> f64 {
        side.sign() * (self.values[k] - side.of(self.bounds[k]))
    }

    pub(super) fn is_rigid(&self, k: usize, n: usize) -> bool {
        self.held[k].is_some() == (k < n)
    }

    /// What the set adds to the diagonal of the variables, and takes from that of the rows.
    pub(crate) fn diagonal(&self, n: usize) -> Buffer {
        (0..self.held.len()).map(|k| if self.is_rigid(k, n) { RIGID } else { 0.0 }).collect()
    }

    /// `M u`, for the loaded matrix. Collective.
    pub(super) fn product(&self, model: &View, matrix: &Matrix, u: &[f64]) -> Buffer {
        let (x, y) = u.split_at(model.n());
        let mut product = zeros(u.len());
        let (forces, rows) = product.split_at_mut(x.len());
        for (i, (row, y)) in rows.iter_mut().zip(y).enumerate() {
            for (&j, entry) in model.pattern.row(i).iter().zip(&model.jacobian[model.pattern.range(i)]) {
                *row += entry * x[j as usize];
                forces[j as usize] += entry * y;
            }
        }
        let mut original = zeros(model.column.len());
        (0..x.len()).for_each(|j| original[model.variables[j] as usize] = x[j] * model.unit(j));
        let curvature = matrix.hessian_product(model, &original);
        (0..x.len()).for_each(|j| forces[j] += curvature[model.variables[j] as usize] * model.unit(j));
        model.ranks.sum_tail(forces, model.shared_variables);
        model.ranks.sum_tail(rows, model.shared_rows);
        advance(forces, self.regularisation.delta_w, x);
        advance(rows, -self.regularisation.delta_c, y);
        product
    }
}

/// Factors the loaded matrix with a [`diagonal`](ActiveSet::diagonal). Returns whether it is that of a minimum. Collective.
pub(crate) fn factor(
    model: &View,
    matrix: &mut Matrix,
    diagonal: &[f64],
    regularisation: Regularisation,
    stop: &(dyn Fn() -> bool + Sync),
) -> Result<bool, Error> {
    let (variables, rows) = diagonal.split_at(model.n());
    let counted = |entries: &[f64], shared: usize, added: f64| -> Buffer {
        entries[..model.ranks.counted(entries.len(), shared)].iter().map(|entry| entry + added).collect()
    };
    matrix.set_diagonals(
        &counted(variables, model.shared_variables, regularisation.delta_w),
        &counted(rows, model.shared_rows, regularisation.delta_c),
    );
    matrix.factor(&[], stop).map(|inertia| inertia.zero == 0 && inertia.negative == matrix.wanted_negative)
}

/// Whether the solves with the present factors need refinement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refinement {
    /// The next solve will show, by whether it is good enough for a Newton step without.
    Unknown,
    Needless,
    Needed,
}

/// Solves with those factors; `None` if the result is not finite. Collective.
pub(crate) fn solve(model: &View, matrix: &mut Matrix, rhs: &[f64], refinement: &mut Refinement) -> Option<Buffer> {
    let n = model.n();
    let first_row = matrix.first_row;
    let mut padded = zeros(matrix.size());
    let mut solution = zeros(matrix.size());
    padded[..n].copy_from_slice(&rhs[..n]);
    padded[first_row..].copy_from_slice(&rhs[n..]);
    match *refinement {
        Refinement::Needless => _ = matrix.solve(&padded, &mut solution, None),
        Refinement::Unknown if matrix.solve(&padded, &mut solution, Some(1.0)) <= BAD_SOLVE => {
            *refinement = Refinement::Needless
        }
        _ => {
            *refinement = Refinement::Needed;
            while matrix.solve(&padded, &mut solution, Some(GOOD_SOLVE)) > BAD_SOLVE && matrix.tighten() {
                matrix.factor(&[], &|| false).ok()?;
            }
        }
    }
    solution.drain(n..first_row);
    (!model.ranks.any(!all_finite(&solution))).then_some(solution)
}
