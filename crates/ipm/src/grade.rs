//! The residuals of a point in Ipopt's terms, and how they stand against the tolerances that the user has set.

use cpre_expr::{Bounds, Problem};

use crate::check::Values;
use crate::options::Options;
use crate::ranks::Ranks;

/// The most by which an acceptable point violates a constraint, unless the user says otherwise.
pub(crate) const ACCEPTABLE_VIOLATION: f64 = 1e-2;

/// The absolute errors in the optimality conditions, each the largest of its kind.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Residuals {
    /// The objective, in the same scale.
    pub objective: f64,
    /// A reduced gradient or multiplier with no bound within 1 on the side that it claims.
    pub dual: f64,
    /// Any other one, times the distance to that bound.
    pub complementarity: f64,
    /// The violation of a constraint.
    pub rows: f64,
    /// The violation of a variable's bound.
    pub bounds: f64,
}

/// The factors on the objective, on each row and on each variable.
pub(crate) struct Scales<R, V>(pub(crate) f64, pub(crate) R, pub(crate) V);

impl Residuals {
    /// Those of a point that was not measured.
    pub const UNDEFINED: Self =
        Self { objective: f64::NAN, dual: f64::NAN, complementarity: f64::NAN, rows: f64::NAN, bounds: f64::NAN };

    /// The largest of the errors.
    pub fn overall(&self) -> f64 {
        self.dual.max(self.complementarity).max(self.rows).max(self.bounds)
    }

    /// Measures the point `at` with these `duals` and `grad f - J' duals`. Collective.
    pub(crate) fn of<P: Problem + ?Sized>(
        problem: &P,
        at: &Values,
        (duals, reduced): (&[f64], &[f64]),
        Scales(weight, row_scale, variable_scale): Scales<impl Fn(usize) -> f64, impl Fn(usize) -> f64>,
        ranks: &Ranks,
    ) -> Self {
        let (sign, mut worst) = (problem.sense().sign(), [0.0_f64; 4]);
        let mut add = |kind: usize, value: f64, bounds: Bounds, multiplier: f64, scale: f64| {
            let room = if sign * multiplier > 0.0 { value - bounds.lower } else { bounds.upper - value };
            let force = if bounds.is_fixed() { 0.0 } else { (weight * multiplier).abs() };
            let unmet = if room * scale <= 1.0 { (1, force * room.max(0.0)) } else { (0, force / scale) };
            for (kind, error) in [unmet, (kind, scale * (value - bounds.project(value)).abs())] {
                worst[kind] = worst[kind].max(if error.is_nan() { f64::INFINITY } else { error });
            }
        };
        for (i, &bounds) in problem.constraint_bounds().iter().enumerate() {
            add(2, at.constraints[i], bounds, duals[i], row_scale(i));
        }
        for (j, &bounds) in problem.variable_bounds().iter().enumerate() {
            add(3, at.x[j], bounds, reduced[j], variable_scale(j));
        }
        let [dual, complementarity, rows, bounds] = ranks.max(worst);
        Self { objective: weight * at.objective, dual, complementarity, rows, bounds }
    }
}

/// Which of the user's tolerances a point meets, the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    /// All that were set.
    Desired,
    /// Those of an acceptable point.
    Acceptable,
    /// Neither.
    Short,
}

impl Grade {
    /// The reason for the status of a point that is [`Short`](Self::Short).
    pub const SHORTFALL: &str = "the point is a solution, but not to the tolerances that were set";

    /// The grade of an absolute violation of the constraints.
    pub fn of_violation(violation: f64, options: &Options) -> Self {
        let acceptable = options.acceptable_constr_viol_tol.unwrap_or(ACCEPTABLE_VIOLATION);
        Self::of(violation, options.constr_viol_tol, Some(acceptable), options)
    }

    /// The grade of the other residuals. A tolerance at its default is an aim of the iteration, and no demand.
    pub(crate) fn of_optimality(unscaled: &Residuals, scaled: &Residuals, options: &Options) -> Self {
        let default = Options::default();
        let tol = Some(options.tol).filter(|&tol| tol < default.tol);
        let product = Some(options.compl_inf_tol).filter(|&limit| limit != default.compl_inf_tol);
        let acceptable = Some(options.acceptable_tol).filter(|&tol| tol < default.acceptable_tol);
        Self::of(scaled.overall(), tol, acceptable, options)
            .max(Self::of(unscaled.dual, options.dual_inf_tol, options.acceptable_dual_inf_tol, options))
            .max(Self::of(unscaled.complementarity, product, Some(options.acceptable_compl_inf_tol), options))
    }

    fn of(error: f64, desired: Option<f64>, acceptable: Option<f64>, options: &Options) -> Self {
        let is_within = |limit: Option<f64>| limit.is_none_or(|limit| error <= limit);
        match is_within(desired) {
            true => Self::Desired,
            false if options.acceptable_iter > 0 && is_within(acceptable) => Self::Acceptable,
            false => Self::Short,
        }
    }
}
