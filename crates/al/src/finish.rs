//! Hands what another method has reached to the one final check.

use cpre_expr::Problem;
use cpre_ipm::{Monitor, Options as NewtonOptions, Outcome, Solver, Status};

use crate::watch::After;

/// `outcome` with the work of an `earlier` method added to its own.
pub(crate) fn counting(mut outcome: Outcome, earlier: &Outcome) -> Outcome {
    outcome.iterations += earlier.iterations;
    outcome.outer_iterations += earlier.outer_iterations;
    outcome.times += earlier.times;
    outcome
}

/// Gives an unfinished `outcome` the point of a `better` one.
pub(crate) fn take_point(outcome: &mut Outcome, better: &Outcome) {
    outcome.point.clone_from(&better.point);
    outcome.constraints.clone_from(&better.constraints);
    outcome.quality = better.quality;
    outcome.relative = better.relative;
}

/// The verdict on the point at which an outer loop ended. If that converged but the point is no minimum, Newton steps
/// go on from it. With shared ranks this is collective.
pub(crate) fn finish<P: Problem>(
    solver: &mut Solver<P>,
    mut reached: Outcome,
    options: &NewtonOptions,
    monitor: &dyn Monitor,
) -> Outcome {
    if reached.status != Status::Optimal {
        reached.relative = solver.measure(&reached.point, options);
        return reached;
    }
    let mut options = options.clone();
    options.max_iter = options.max_iter.saturating_sub(reached.iterations);
    let outcome = solver.finish(&reached.point, &options, &After(reached.iterations, monitor));
    counting(outcome, &reached)
}
