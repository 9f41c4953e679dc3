//! The models that the benchmarks share.

use cpre_expr::{Model, Problem};

/// A model of `testdata/scale` at one value of its parameter `N`.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    model: &'static str,
    size: usize,
}

/// A grid.
pub const HEAT: Case = Case { model: "heat", size: 142 };
/// Networks linked in time.
pub const DISPATCH: Case = Case { model: "dispatch", size: 48 };
/// An arrowhead.
pub const KINETICS: Case = Case { model: "kinetics", size: 200 };
/// A chain.
pub const CAMSHAPE: Case = Case { model: "camshape", size: 1200 };
/// A dense Hessian.
pub const ELEC: Case = Case { model: "elec", size: 300 };
/// Far more constraints than variables, and no good partition.
pub const POLYGON: Case = Case { model: "polygon", size: 300 };
/// Every model.
pub const ALL: [Case; 6] = [HEAT, DISPATCH, KINETICS, CAMSHAPE, ELEC, POLYGON];

impl Case {
    /// The name under which `cargo xtask bench scale` runs it, such as `heat142`.
    pub fn name(self) -> String {
        format!("{}{}", self.model, self.size)
    }

    /// Reads the AMPL model.
    pub fn load(self) -> Model {
        let path = format!("{}/../testdata/scale/{}.mod", env!("CARGO_MANIFEST_DIR"), self.model);
        cpre_lang::Reader::new().file(path).set("N", self.size).read().expect("the scale models are valid").model
    }
}

/// The starting point, moved inside the bounds.
pub fn start(problem: &impl Problem) -> Vec<f64> {
    problem.start().iter().zip(problem.variable_bounds()).map(|(&value, bounds)| bounds.project(value)).collect()
}

/// Room for a problem's values and derivatives.
#[derive(Debug)]
pub struct Derivatives {
    constraints: Vec<f64>,
    multipliers: Vec<f64>,
    gradient: Vec<f64>,
    /// In the order of the Jacobian's pattern.
    pub jacobian: Vec<f64>,
    /// In the order of the Hessian's pattern.
    pub hessian: Vec<f64>,
}

impl Derivatives {
    /// Zeros of the right sizes.
    pub fn of(problem: &impl Problem) -> Derivatives {
        let rows = problem.constraint_bounds().len();
        Derivatives {
            constraints: vec![0.0; rows],
            multipliers: vec![1.0; rows],
            gradient: vec![0.0; problem.start().len()],
            jacobian: vec![0.0; problem.jacobian_pattern().entries()],
            hessian: vec![0.0; problem.hessian_pattern().entries()],
        }
    }

    /// What a trial point of the line search costs. Returns the objective.
    pub fn values(&mut self, problem: &mut impl Problem, x: &[f64]) -> f64 {
        problem.values(x, &mut self.constraints)
    }

    /// What an iteration costs: values, first and second derivatives. Returns the objective.
    pub fn evaluate(&mut self, problem: &mut impl Problem, x: &[f64]) -> f64 {
        let objective = self.values(problem, x);
        problem.gradients(x, &mut self.gradient, &mut self.jacobian);
        problem.hessian(x, problem.sense().sign(), &self.multipliers, &mut self.hessian);
        objective
    }
}

/// Alternates between two nearby points, so that nothing remembered from one call can serve the next.
#[derive(Debug)]
pub struct MovingPoint([Vec<f64>; 2]);

impl MovingPoint {
    /// The start of `problem` and a neighbour of it.
    pub fn near_start(problem: &impl Problem) -> MovingPoint {
        let x = start(problem);
        let nearby = x.iter().zip(problem.variable_bounds()).map(|(value, bounds)| bounds.project(value + 1e-6));
        MovingPoint([nearby.collect(), x])
    }

    /// Moves to the other point.
    pub fn advance(&mut self) -> &[f64] {
        self.0.swap(0, 1);
        &self.0[0]
    }
}
