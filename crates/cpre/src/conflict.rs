//! Finding the constraints that conflict in an infeasible model.
//!
//! The solver's last point may put all of the violation on one constraint, which does not say what it conflicts with.
//! Minimising the sum of squared violations spreads it over every constraint that takes part, and gives a multiplier
//! to each bound that does.

use cpre_al::{Limit, Method, Monitor, Options, Status};
use cpre_expr::{Bounds, Model, Op, Row, Sense};

use crate::verdict::{Item, Violation, violated};

/// The iterations that the search may take.
const MAX_ITERATIONS: usize = 100;
/// A constraint or bound takes part if its multiplier is at least this share of the largest.
const SHARE: f64 = 1e-3;

/// The constraints and bounds that keep each other from holding near `x`, as they stand at `x`.
///
/// Those that `x` violates come first, the worst in front. The list is empty if `x` is feasible or has the wrong
/// length. This costs a short solve, which `monitor` may stop; the list then holds the violated ones alone.
pub fn conflict(model: &Model, x: &[f64], monitor: &dyn Monitor) -> Vec<Violation> {
    if x.len() != model.variable_count() {
        return Vec::new();
    }
    let values = model.evaluate(x).1;
    let mut found: Vec<_> =
        violated(model, x, &values).into_iter().map(|(item, value)| Violation::new(model, item, value)).collect();
    let size = found.iter().map(Violation::amount).fold(0.0, f64::max);
    if size > 0.0 && size.is_finite() {
        let mut listed = vec![false; x.len() + values.len()];
        let slot = |item: Item| item.index() + if matches!(item, Item::Variable(_)) { 0 } else { x.len() };
        found.iter().for_each(|known| listed[slot(known.item)] = true);
        for item in participants(model, x, size, monitor).into_iter().filter(|&item| !listed[slot(item)]) {
            let value = if let Item::Variable(j) = item { x[j] } else { values[item.index()] };
            found.push(Violation::new(model, item, value));
        }
    }
    found
}

/// Passes on the caller's limits and reports nothing.
struct Silent<'a>(&'a dyn Monitor);

impl Monitor for Silent<'_> {
    fn stop(&self) -> Option<Limit> {
        self.0.stop()
    }
}

fn participants(model: &Model, x: &[f64], size: f64, monitor: &dyn Monitor) -> Vec<Item> {
    let mut options = Options::default();
    (options.method, options.newton.max_iter) = (Method::Whole, MAX_ITERATIONS);
    let solution = cpre_al::solve(least_squares(model, x, size), &options, &Silent(monitor));
    let Some(solution) = solution.ok().filter(|solution| solution.status == Status::Optimal) else {
        return Vec::new();
    };
    let rows = solution.duals.iter().enumerate().map(|(i, dual)| (Item::Constraint(i), dual.abs()));
    let bounds = (0..x.len()).map(|j| (Item::Variable(j), (solution.lower_duals[j] + solution.upper_duals[j]).abs()));
    let least = SHARE * solution.duals.iter().fold(SHARE, |largest, dual| dual.abs().max(largest));
    rows.chain(bounds).filter(|&(_, weight)| weight >= least).map(|(item, _)| item).collect()
}

/// The model with a free residual in each constraint, and their squares, divided by `size`, for an objective.
fn least_squares(model: &Model, x: &[f64], size: f64) -> Model {
    let mut relaxed = model.clone();
    relaxed.start_mut().copy_from_slice(x);
    let mut squares = Vec::new();
    for row in (0..model.constraint_count()).map(Row::Constraint) {
        let (body, residual) = (model.body(row), relaxed.add_variable(Bounds::FREE, 0.0));
        let linear = body.variables.iter().copied().zip(body.coefficients.iter().copied());
        relaxed.set_linear(row, linear.chain([(residual, 1.0)]));
        let residual = relaxed.graph_mut().variable(residual);
        squares.push(relaxed.graph_mut().binary(Op::Mul, residual, residual));
    }
    let graph = relaxed.graph_mut();
    let (sum, weight) = (graph.apply(Op::Sum, &squares), graph.constant(0.5 / size));
    let objective = graph.binary(Op::Mul, weight, sum);
    relaxed.set_objective(Sense::Minimize, [], Some(objective));
    relaxed
}
