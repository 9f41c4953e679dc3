//! The interior-point method against known optima.

mod endings;
mod large;
mod optima;
mod penalties;
mod presolve;
mod starts;

use cpre_expr::{Bounds, Builder, Evaluator, Model};
use cpre_ipm::{Layout, MuStrategy, Options, Outcome, Solver, Start, Status, check};

fn solver(model: &Model) -> Solver<Evaluator> {
    Solver::new(Evaluator::new(model), Layout::default()).unwrap()
}

fn solve(model: &Model) -> Outcome {
    solver(model).solve(Start::Problem, &Options::default(), &())
}

#[track_caller]
fn assert_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    let near = actual.iter().zip(expected).all(|(a, e)| (a - e).abs() <= tolerance * e.abs().max(1.0));
    assert!(near && actual.len() == expected.len(), "{actual:?} is not {expected:?}");
}

/// Solves with both barrier rules, and checks the objective and the verdict.
#[track_caller]
fn assert_optimum(model: &Model, objective: f64) -> Outcome {
    let [_, adaptive] = [MuStrategy::Monotone, MuStrategy::Adaptive].map(|strategy| {
        let mut options = Options::default();
        options.mu_strategy = strategy;
        let outcome = solver(model).solve(Start::Problem, &options, &());
        assert_eq!(outcome.status, Status::Optimal, "{strategy:?}: {}", outcome.message);
        assert!(check(&mut Evaluator::new(model), &outcome.point.x, &outcome.point.duals).is_verified());
        assert_near(&[outcome.quality.objective], &[objective], 1e-6);
        outcome
    });
    adaptive
}

/// Hock and Schittkowski's problem 71, with the product at least `product`.
fn hs71(product: f64) -> Model {
    let b = Builder::new();
    let x = [1.0, 5.0, 5.0, 1.0].map(|start| b.variable(Bounds::new(1.0, 5.0), start));
    b.minimize(x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]);
    b.constraint(x[0] * x[1] * x[2] * x[3], Bounds::at_least(product));
    b.constraint(b.sum(x.map(|x| x * x)), Bounds::equal(40.0));
    b.finish()
}
