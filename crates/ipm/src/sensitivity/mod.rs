//! How a solution moves when its problem changes, to first order.
//!
//! The active set is read off the solution, and the Newton matrix is factored once more with it, unshifted. Each
//! derivative is then one back-solve. An estimate follows a path on which the active set may change.

mod identify;
mod limits;

use cpre_simd::vector::{advance, max_abs};

use self::identify::identify;
use self::limits::Limits;
use crate::active::{ActiveSet, Bordered, Path, Refinement, Regularisation, factor};
use crate::buffer::{Buffer, zeros};
use crate::change::{Change, Degeneracy};
use crate::matrix::Matrix;
use crate::outcome::Point;
use crate::reduced::View;
use crate::tuning::active_set::{DELTA_C, ESTIMATE_BREAKPOINTS, SENSITIVITY_SHIFTS, UNMET};

/// The optimality conditions, linearised at a solution. The matrix must stay loaded at that point.
pub(crate) struct Linearisation {
    y: Buffer,
    active: ActiveSet,
    /// Whether the matrix holds the factors for `active`.
    is_factored: bool,
    pub(crate) degeneracy: Option<Degeneracy>,
}

/// A [`Change`] in scaled terms.
struct ScaledChange {
    limits: Limits,
    /// The change of each original variable that is fixed; zero for the others.
    fixed: Buffer,
    /// The change of the Lagrangian's gradient, with the free variables held.
    pull: Buffer,
    /// The lower and upper [`Limits`] of the variables and then the rows.
    sides: Vec<[f64; 2]>,
}

impl Linearisation {
    /// `None` if the matrix cannot be factored there.
    pub(crate) fn new(model: &mut View, matrix: &mut Matrix, point: &Point) -> Option<Self> {
        let x = model.scaled_variables(&point.x);
        let y = model.scaled_duals(&point.duals);
        let mut rows = zeros(model.m());
        model.values(&x, &mut rows);
        model.gradients(&x).then_some(())?;
        matrix.load(model, &x, 1.0, &y);
        matrix.include_merged_rows(model, &point.duals);
        let (active, degeneracy) = identify(model, matrix, &x, &rows, &y)?;
        Some(Self { y, active, is_factored: true, degeneracy })
    }

    /// The derivatives of the variables and multipliers along `change`.
    pub(crate) fn derivative(&mut self, model: &View, matrix: &mut Matrix, change: &Change) -> Option<Point> {
        if !self.is_factored {
            factor(model, matrix, &self.active.diagonal(model.n()), self.active.regularisation, &|| false).ok()?;
            self.is_factored = true;
        }
        let scaled = ScaledChange::new(model, matrix, change, Limits::rates(model, change));
        let motion = Bordered::new(&self.active, model, matrix, &scaled.pull, &scaled.sides, Refinement::Needed)?
            .motion(&self.active, model, matrix)?;
        let (x, mut duals, mut reduced) = scaled.unscale(model, matrix, change, &motion.values, &motion.multipliers);
        let (mut own_duals, mut own_reduced) = model.duals_before_presolve(&self.y);
        let suppliers = model.restore_duals(&mut own_duals, &mut own_reduced, |_, claim| claim.is_supplier);
        model.restore_duals(&mut duals, &mut reduced, |merge, _| suppliers[merge]);
        Some(Point::with_bound_duals(&model.original.problem, (x.into_vec(), duals.into_vec()), &reduced, &own_reduced))
    }

    /// The solution of the linearised conditions after the whole `change`.
    pub(crate) fn estimate(&mut self, model: &View, matrix: &mut Matrix, change: &Change) -> Option<Point> {
        let scaled = ScaledChange::new(model, matrix, change, Limits::after(model, change));
        let mut end = self.active.clone();
        let mut path = Path::new(&end, scaled.pull.clone(), |k| scaled.sides[k]);
        // On its way the set may become dependent, or let go of all that curves the objective.
        end.regularisation =
            Regularisation { delta_w: end.regularisation.delta_w.max(SENSITIVITY_SHIFTS[0]), delta_c: DELTA_C };
        self.is_factored = false;
        while path.left > 0.0 {
            let is_minimum = factor(model, matrix, &end.diagonal(model.n()), end.regularisation, &|| false).ok()?;
            (is_minimum && path.breakpoints < ESTIMATE_BREAKPOINTS).then_some(())?;
            path.follow(&mut end, model, matrix, Refinement::Needed, |breakpoints, _| {
                breakpoints < ESTIMATE_BREAKPOINTS
            })?;
        }
        let moved = |to: &[f64], from: &[f64]| to.iter().zip(from).map(|(to, from)| to - from).collect::<Buffer>();
        let values = moved(&end.values, &self.active.values);
        let multipliers = moved(&end.multipliers, &self.active.multipliers);
        (DELTA_C * max_abs(&multipliers) <= UNMET).then_some(())?;
        let (mut x, mut duals, mut reduced) = scaled.unscale(model, matrix, change, &values, &multipliers);
        let (own_duals, own_reduced) = model.duals_before_presolve(&self.y);
        for (all, own) in [(&mut x, &model.original.at.x), (&mut duals, &own_duals), (&mut reduced, &own_reduced)] {
            advance(all, 1.0, own);
        }
        for (j, (x, bounds)) in x.iter_mut().zip(model.original.problem.variable_bounds()).enumerate() {
            let [lower, upper] = change.variable_bounds.get(j).copied().unwrap_or_default();
            *x = x.max(bounds.lower + lower).min(bounds.upper + upper);
        }
        model.restore_duals(&mut duals, &mut reduced, |merge, claim| scaled.limits.supplied[merge][claim.side]);
        Some(Point::with_reduced_gradient(&model.original.problem, x.into_vec(), duals.into_vec(), &reduced))
    }
}

impl ScaledChange {
    fn new(model: &View, matrix: &Matrix, change: &Change, limits: Limits) -> Self {
        let fixed: Buffer = (0..model.column.len()).map(|j| limits.of_fixed(model, j)).collect();
        let coupling = matrix.hessian_product(model, &fixed);
        let pull = model.variables.iter().enumerate().map(|(reduced, &j)| {
            let stated = change.gradient.get(j as usize).unwrap_or(&0.0);
            (coupling[j as usize] + model.objective_scale * stated) * model.unit(reduced)
        });
        let variables =
            (0..model.n()).map(|j| limits.variables[model.variables[j] as usize].map(|v| v / model.unit(j)));
        let rows = (0..model.m()).map(|i| limits.rows[model.rows[i] as usize].map(|v| v * model.row_scale[i]));
        Self { pull: pull.collect(), sides: variables.chain(rows).collect(), fixed, limits }
    }

    /// The changes of the original variables, multipliers and `grad f - J' duals`, for those of an [`ActiveSet`].
    fn unscale(
        &self,
        model: &View,
        matrix: &Matrix,
        change: &Change,
        values: &[f64],
        multipliers: &[f64],
    ) -> (Buffer, Buffer, Buffer) {
        let mut x = self.fixed.clone();
        (0..model.n()).for_each(|j| x[model.variables[j] as usize] = values[j] * model.unit(j));
        let mut reduced = matrix.hessian_product(model, &x);
        for (j, reduced) in reduced.iter_mut().enumerate() {
            *reduced = *reduced / model.objective_scale + change.gradient.get(j).unwrap_or(&0.0);
        }
        let y: Buffer = multipliers[model.n()..].iter().map(|multiplier| -multiplier).collect();
        let duals = model.unscale_duals(&y, &mut reduced);
        (x, duals, reduced)
    }
}
