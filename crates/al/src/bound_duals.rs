//! The multipliers of bounds, from those of the constraints.

use cpre_expr::{Evaluator, Problem};
use cpre_ipm::Point;

/// `grad f - J' duals` at `x`.
pub(crate) fn reduced_gradient(problem: &mut Evaluator, x: &[f64], duals: &[f64]) -> Vec<f64> {
    let (mut reduced, mut jacobian) = (vec![0.0; x.len()], vec![0.0; problem.jacobian_pattern().entries()]);
    problem.gradients(x, &mut reduced, &mut jacobian);
    let pattern = problem.jacobian_pattern();
    for (row, dual) in duals.iter().enumerate() {
        pattern
            .row(row)
            .iter()
            .zip(&jacobian[pattern.range(row)])
            .for_each(|(&j, entry)| reduced[j as usize] -= entry * dual);
    }
    reduced
}

/// Gives each variable's reduced gradient to the bound that it pushes against.
pub(crate) fn with_bound_duals(problem: &mut Evaluator, x: Vec<f64>, duals: Vec<f64>) -> Point {
    let (reduced, sign) = (reduced_gradient(problem, &x, &duals), problem.sense().sign());
    let side = |side: f64| {
        let pushes = reduced.iter().zip(problem.variable_bounds()).map(|(&reduced, bounds)| {
            let bound = if side > 0.0 { bounds.lower } else { bounds.upper };
            if bound.is_finite() && reduced.is_finite() && side * sign * reduced > 0.0 { reduced } else { 0.0 }
        });
        pushes.collect()
    };
    let mut point = Point::new(x);
    (point.lower_duals, point.upper_duals, point.duals) = (side(1.0), side(-1.0), duals);
    point
}
