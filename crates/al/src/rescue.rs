//! The interior-point method, and what is tried when it fails.

use cpre_expr::Problem;
use cpre_ipm::{Monitor, Outcome, Solver, Start};

use crate::options::Options;

/// Solves with Newton steps. With shared ranks this is collective, and all ranks take the same decisions.
pub(crate) fn solve<P: Problem>(
    solver: &mut Solver<P>,
    start: Start,
    options: &Options,
    monitor: &dyn Monitor,
) -> Outcome {
    solver.solve(start, &options.newton, monitor)
}
