//! The option `derivative_test`: compares derivatives with differences before a solve, and names the wrong entries.

use cpre_expr::{Evaluator, Model, Problem, Row, TestedDerivatives, WrongDerivative};
use cpre_ipm::Monitor;

use crate::options::Options;

/// The most entries that are named.
const NAMED: usize = 100;

pub(crate) fn test_model(model: &Model, options: &Options, monitor: &dyn Monitor) {
    if options.derivative_test.tested != TestedDerivatives::None {
        report(&mut Evaluator::new(model), model, options, monitor);
    }
}

pub(crate) fn test_problem<P: Problem>(solver: &mut cpre_ipm::Solver<P>, options: &Options, monitor: &dyn Monitor) {
    if options.derivative_test.tested != TestedDerivatives::None {
        report(solver.problem_mut(), &Model::new(), options, monitor);
    }
}

/// Variables and rows are called as in the model `names`.
fn report(problem: &mut dyn Problem, names: &Model, options: &Options, monitor: &dyn Monitor) {
    let entries = options.derivative_test.run(problem);
    let named = if options.derivative_test.lists_all { usize::MAX } else { NAMED };
    for &WrongDerivative { row, variable, second, given, estimate, agrees, .. } in entries.iter().take(named) {
        let function = row.map_or("the Lagrangian".into(), |row: Row| names.row_name(row));
        let entry = match second.map(|second| names.variable_name(second)) {
            Some(second) => {
                format!("second derivative of {function} in {} and {second}", names.variable_name(variable))
            }
            None => format!("derivative of {function} in {}", names.variable_name(variable)),
        };
        let given = given.map_or("missing from the pattern".into(), |given| format!("{given:.8e}"));
        let link = if agrees { "and" } else { "but" };
        monitor.note(&format!("The {entry} is {given}, {link} differences give {estimate:.8e}."));
    }
    let is_partial = options.derivative_test.tested != TestedDerivatives::First && !problem.has_hessian();
    let rest = if is_partial { " There are no second derivatives to test." } else { "" };
    monitor.note(&match entries.iter().filter(|entry| !entry.agrees).count() {
        0 => format!("The derivative test found no wrong entry.{rest}"),
        1 => format!("The derivative test found 1 wrong entry.{rest}"),
        count => format!("The derivative test found {count} wrong entries.{rest}"),
    });
}
