//! Finds the point of the unit circle nearest to (2, 1), with derivatives written by hand.

use cpre_expr::{Bounds, Pattern, Problem};
use cpre_ipm::{Error, Layout, Options, Solver, Start};

struct Nearest {
    jacobian: Pattern,
    hessian: Pattern,
}

impl Problem for Nearest {
    fn variable_bounds(&self) -> &[Bounds] {
        &[Bounds::FREE; 2]
    }

    fn constraint_bounds(&self) -> &[Bounds] {
        const { &[Bounds::equal(1.0)] }
    }

    fn start(&self) -> &[f64] {
        &[1.0, 0.0]
    }

    fn jacobian_pattern(&self) -> &Pattern {
        &self.jacobian
    }

    fn hessian_pattern(&self) -> &Pattern {
        &self.hessian
    }

    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64 {
        constraints[0] = x[0] * x[0] + x[1] * x[1];
        (x[0] - 2.0).powi(2) + (x[1] - 1.0).powi(2)
    }

    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        gradient.copy_from_slice(&[2.0 * (x[0] - 2.0), 2.0 * (x[1] - 1.0)]);
        jacobian.copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]);
    }

    fn hessian(&mut self, _: &[f64], weight: f64, multipliers: &[f64], hessian: &mut [f64]) {
        hessian.fill(2.0 * (weight + multipliers[0]));
    }
}

fn main() -> Result<(), Error> {
    let mut problem = Nearest { jacobian: Pattern::default(), hessian: Pattern::default() };
    problem.jacobian.push_row([0, 1]);
    problem.hessian.push_row([0]);
    problem.hessian.push_row([1]);

    let outcome = Solver::new(problem, Layout::default())?.solve(Start::Problem, &Options::default(), &());
    println!("{} at {:.6?} after {} iterations", outcome.status.name(), outcome.point.x, outcome.iterations);
    Ok(())
}
