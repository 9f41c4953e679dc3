use cpre_expr::{Bounds, Builder, Evaluator};
use cpre_ipm::{Layout, Options, Penalty, Solver, Start, Status};

use crate::assert_near;

/// The minimiser and dual of `500 x^2` with the row `1000 x` in `bounds` penalised. Both functions get scaled.
fn penalised(bounds: Bounds, penalty: Penalty) -> [f64; 2] {
    let b = Builder::new();
    let x = b.variable(Bounds::FREE, 3.0);
    b.minimize(500.0 * x * x);
    b.constraint(1000.0 * x, bounds);
    let mut solver = Solver::new(Evaluator::new(&b.finish()), Layout::default().global_rows(vec![0])).unwrap();
    solver.set_penalties(vec![penalty]);
    let outcome = solver.solve(Start::Problem, &Options::default(), &());
    assert_eq!(outcome.status, Status::Optimal);
    [outcome.point.x[0], outcome.point.duals[0]]
}

#[test]
fn each_penalty_has_its_closed_form_solution() {
    for bounds in [Bounds::equal(1000.0), Bounds::at_least(1000.0)] {
        assert_near(&penalised(bounds, Penalty::augmented(0, 0.0, 1e-3)), &[0.5, 0.5], 1e-6);
        assert_near(&penalised(bounds, Penalty::augmented(0, 1.0, 1e-3)), &[1.0, 1.0], 1e-6);
        assert_near(&penalised(bounds, Penalty::exact(0, 0.25)), &[0.25, 0.25], 1e-6);
        assert_near(&penalised(bounds, Penalty::exact(0, 2.0)), &[1.0, 1.0], 1e-6);
        assert_near(&penalised(bounds, Penalty::smoothed(0, 2.0, 2000.0)), &[0.5, 0.5], 1e-6);
        assert_near(&penalised(bounds, Penalty::smoothed(0, 0.25, 1.0)), &[0.25, 0.25], 1e-6);
    }
}
