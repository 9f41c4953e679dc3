//! What a [`Solver`](super::Solver) needs of the two kinds of thing that it solves.

use cpre_expr::{Bounds, Problem};
use cpre_ipm::{Change, Degeneracy, Monitor, Point};

use crate::error::Error;
use crate::options::Options;
use crate::solution::Solution;

/// A model or a problem, with the work that is kept for it.
pub(super) trait Subject {
    /// The numbers of variables and constraints.
    fn sizes(&self) -> (usize, usize);

    fn set_variable_bounds(&mut self, variable: usize, bounds: Bounds) -> Result<(), Error>;

    fn set_constraint_bounds(&mut self, row: usize, bounds: Bounds);

    fn set_start(&mut self, x: &[f64]);

    /// Drops the plan, because the options that it follows have changed.
    fn forget_plan(&mut self);

    /// Solves from the `warm` point if there is one. The memory of the `previous` solution may be used again.
    fn solve(
        &mut self,
        warm: Option<&Point>,
        previous: Option<Solution>,
        options: &Options,
        monitor: &dyn Monitor,
    ) -> Result<Solution, Error>;

    /// The solver that can linearise the problem at its latest solution, which has the variables `x`.
    fn linearised(&mut self, x: &[f64], options: &Options) -> Result<&mut dyn Linearised, Error>;
}

/// The sensitivities of an interior-point solver, whatever its problem.
pub(super) trait Linearised {
    fn linearise(&mut self, solution: &Point) -> Result<Option<Degeneracy>, Error>;

    fn derivative(&mut self, change: &Change) -> Option<Point>;

    fn estimate(&mut self, change: &Change) -> Option<Point>;

    /// 1 when minimising, and -1 when maximising.
    fn sign(&self) -> f64;
}

impl<P: Problem> Linearised for cpre_ipm::Solver<P> {
    fn linearise(&mut self, solution: &Point) -> Result<Option<Degeneracy>, Error> {
        let cause = match self.problem().has_hessian() {
            true => "the optimality conditions are singular at the solution",
            false => "the problem has no second derivatives",
        };
        self.linearise(solution).ok_or_else(|| Error::Sensitivity(cause.into()))
    }

    fn derivative(&mut self, change: &Change) -> Option<Point> {
        self.derivative(change)
    }

    fn estimate(&mut self, change: &Change) -> Option<Point> {
        self.estimate(change)
    }

    fn sign(&self) -> f64 {
        self.problem().sense().sign()
    }
}

/// Gives the memory of a solution back to the solver that made it.
pub(super) fn recycle<P: Problem>(solver: &mut cpre_ipm::Solver<P>, solution: Solution) {
    let Solution { x, duals, lower_duals, upper_duals, constraints, message, remarks, .. } = solution;
    solver.recycle([x, duals, lower_duals, upper_duals, constraints], message, remarks);
}

/// Where `stated` differs from what it was when last `seen`, it replaces what is in `force`.
fn adopt<T: Copy + PartialEq>(force: &mut [T], seen: &mut [T], stated: &[T]) {
    for ((force, seen), &stated) in
        force.iter_mut().zip(seen).zip(stated).filter(|((_, seen), stated)| **seen != **stated)
    {
        *force = stated;
        *seen = stated;
    }
}

/// The bounds and the start of a model or a problem.
#[derive(Clone)]
pub(super) struct Data {
    pub(super) variables: Vec<Bounds>,
    pub(super) rows: Vec<Bounds>,
    pub(super) start: Vec<f64>,
}

impl Data {
    pub(super) fn new(variables: &[Bounds], rows: &[Bounds], start: &[f64]) -> Self {
        Self { variables: variables.to_vec(), rows: rows.to_vec(), start: start.to_vec() }
    }

    /// Takes over those of the stated bounds and starting values that have changed since they were last `seen`.
    pub(super) fn adopt_changes(&mut self, seen: &mut Self, variables: &[Bounds], rows: &[Bounds], start: &[f64]) {
        adopt(&mut self.variables, &mut seen.variables, variables);
        adopt(&mut self.rows, &mut seen.rows, rows);
        adopt(&mut self.start, &mut seen.start, start);
    }
}
