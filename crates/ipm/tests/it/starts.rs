use cpre_expr::{Bounds, Builder};
use cpre_ipm::{Options, Start, Status};

use crate::{assert_near, assert_optimum, hs71, solve, solver};

#[test]
fn a_warm_start_at_the_solution_is_already_there() {
    let cold = solve(&hs71(25.0));
    let warm = solver(&hs71(25.0)).solve(Start::Warm(&cold.point), &Options::default(), &());
    assert!(warm.status == Status::Optimal && warm.iterations <= 1, "{warm:?}");
}

#[test]
fn a_warm_start_beats_a_cold_one_after_a_small_change() {
    let (before, cold) = (solve(&hs71(25.0)), solve(&hs71(25.2)));
    let warm = solver(&hs71(25.2)).solve(Start::Warm(&before.point), &Options::default(), &());
    assert!(warm.status == Status::Optimal && warm.iterations < cold.iterations, "{warm:?}");
    assert_near(&warm.point.x, &cold.point.x, 1e-6);
}

#[test]
fn an_undefined_start_is_repaired() {
    let b = Builder::new();
    let (x, y) = (b.variable(Bounds::FREE, -5.0), b.variable(Bounds::FREE, 0.0));
    b.minimize(x - x.ln() + y + 1.0 / y.sqrt().powi(2));
    assert_optimum(&b.finish(), 3.0);
}
