//! The interior-point method, and what is tried when it fails.

mod attempt;
mod proximal;
mod record;

use cpre_expr::Problem;
use cpre_ipm::{Monitor, Outcome, Remark, Solver, Start};

use self::attempt::Attempt;
use self::record::Record;
use crate::options::Options;
use crate::proof::Expressions;
use crate::watch::After;

/// Solves with Newton steps. With shared ranks this is collective, and all ranks take the same decisions.
pub(crate) fn solve<P: Problem>(
    solver: &mut Solver<P>,
    start: Start,
    expressions: Expressions,
    options: &Options,
    monitor: &dyn Monitor,
) -> Outcome {
    let mut record = Record::new(solver, start, options);
    for attempt in Attempt::ladder() {
        if !record.is_worth(attempt) {
            continue;
        }
        if !record.last_message.is_empty() {
            monitor.note(&format!("No solution yet: {}. Trying {}.", record.last_message, attempt.description()));
        }
        let (settings, monitor) = (record.settings(attempt), &After(record.iterations, monitor));
        let mut outcome = attempt.run(solver, start, record.best_point(), settings, options.seed, monitor);
        expressions.complete_proof(solver, &mut outcome);
        let runs_away = outcome.remarks.iter().any(|remark| matches!(remark, Remark::RunsAway(_)));
        if record.add(attempt, outcome, solver.max_over_ranks(f64::from(u8::from(runs_away))) > 0.0) {
            break;
        }
    }
    record.conclude()
}
