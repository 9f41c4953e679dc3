//! What a modeller passes in suffixes: warm starts and scaling factors.

use cpre_expr::{Model, SuffixTarget};
use cpre_ipm::{Layout, Point};

use crate::options::Options;

fn suffix(model: &Model, name: &str, target: SuffixTarget, count: usize) -> Vec<f64> {
    model.suffix(name, target).map_or_else(Vec::new, |suffix| suffix.dense(count))
}

/// The model's start with its multipliers, if the options ask for a warm start.
pub(crate) fn warm_start(model: &Model, options: &Options) -> Option<Point> {
    options.warm_start.then(|| {
        let mut point = Point::new(model.start().to_vec());
        point.duals = model.start_duals().unwrap_or_default().to_vec();
        point.lower_duals = suffix(model, "ipopt_zL_in", SuffixTarget::Variable, model.variable_count());
        point.upper_duals = suffix(model, "ipopt_zU_in", SuffixTarget::Variable, model.variable_count());
        point
    })
}

/// Makes `point` the start of `model`, as far as it reaches.
pub(crate) fn start_at(model: &mut Model, point: &Point) {
    model.start_mut().iter_mut().zip(&point.x).for_each(|(to, from)| *to = *from);
    model.start_duals_mut().iter_mut().zip(&point.duals).for_each(|(to, from)| *to = *from);
}

/// The `scaling_factor` of the objective.
pub(crate) fn objective_factor(model: &Model) -> f64 {
    suffix(model, "scaling_factor", SuffixTarget::Objective, 1).first().copied().unwrap_or(1.0)
}

/// A layout with the model's `scaling_factor` suffixes, on the threads that the options allow.
pub(crate) fn layout(model: &Model, options: &Options) -> Layout {
    let factors = |target, count| suffix(model, "scaling_factor", target, count);
    Layout::default().serial(options.threads == Some(1)).scaling_factors(
        objective_factor(model),
        factors(SuffixTarget::Variable, model.variable_count()),
        factors(SuffixTarget::Constraint, model.constraint_count()),
    )
}
