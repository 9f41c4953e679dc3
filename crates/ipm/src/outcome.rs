//! What a solve returns.

use std::time::Duration;

use crate::check::Quality;
use crate::monitor::Limit;
use crate::options::{Hessian, Options};

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The iteration converged, and the original problem passed the final check.
    Optimal,
    /// The point is feasible and nearly stationary, but the final check cannot tell that it is a minimum.
    Inexact,
    /// The violation of the constraints is at a local minimum above zero.
    Infeasible,
    /// The objective improves without end on feasible points.
    Unbounded,
    /// A limit was reached; the point is the best one seen.
    Limit(Limit),
    /// No method made progress; the point is the best one seen.
    Failed,
}

impl Status {
    /// The status as one lower-case word.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Inexact => "inexact",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Limit(_) => "limit",
            Self::Failed => "failed",
        }
    }
}

/// Variables and multipliers.
///
/// Each multiplier is the derivative of the objective, as stated, with respect to the bound it belongs to. So
/// for either sense `grad f = J' duals + lower_duals + upper_duals`, which is AMPL's convention.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The variables.
    pub x: Vec<f64>,
    /// One multiplier per constraint. In a start it may be empty.
    pub duals: Vec<f64>,
    /// One multiplier per variable, for its lower bound. In a start it may be empty.
    pub lower_duals: Vec<f64>,
    /// One multiplier per variable, for its upper bound. In a start it may be empty.
    pub upper_duals: Vec<f64>,
}

impl Point {
    /// A point with no multipliers.
    pub fn new(x: Vec<f64>) -> Self {
        Self { x, ..Self::default() }
    }
}

/// Where the time went. The phases do not overlap.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Times {
    /// Finding the partition.
    pub partition: Duration,
    /// Splitting the model and compiling its derivatives.
    pub setup: Duration,
    /// Evaluating functions and derivatives.
    pub evaluation: Duration,
    /// Ordering and analysing the Newton matrix.
    pub analysis: Duration,
    /// Factoring it.
    pub factorisation: Duration,
    /// Solving with the factors.
    pub back_solves: Duration,
    /// How often the functions, their first derivatives and their second derivatives were evaluated.
    #[doc(hidden)]
    pub evaluations: [usize; 3],
}

impl Times {
    /// The shares of an `elapsed` time, for work that threads have done side by side.
    #[doc(hidden)]
    #[must_use]
    pub fn within(mut self, elapsed: Duration) -> Self {
        let Self { partition, setup, evaluation, analysis, factorisation, back_solves, .. } = &mut self;
        let phases = [partition, setup, evaluation, analysis, factorisation, back_solves];
        let total: Duration = phases.iter().map(|phase| **phase).sum();
        if total > elapsed {
            phases.into_iter().for_each(|phase| *phase = phase.mul_f64(elapsed.div_duration_f64(total)));
        }
        self
    }
}

impl std::ops::AddAssign for Times {
    fn add_assign(&mut self, other: Self) {
        self.partition += other.partition;
        self.setup += other.setup;
        self.evaluation += other.evaluation;
        self.analysis += other.analysis;
        self.factorisation += other.factorisation;
        self.back_solves += other.back_solves;
        self.evaluations.iter_mut().zip(other.evaluations).for_each(|(count, more)| *count += more);
    }
}

/// Errors relative to the terms that make them, which no change of units alters. All are infinite where the problem
/// is undefined.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Relative {
    /// The worst violation of a constraint, divided by `sum_j |J_ij x_j|` plus the size of its value or bound.
    pub violation: f64,
    /// The worst entry of the Lagrangian's gradient, divided by the sizes of its contributions; or, where that is
    /// less, the gain that the entry promises, divided by the size of the objective's terms.
    pub stationarity: f64,
    /// The duality gap, divided by the size of the objective's terms.
    pub gap: f64,
}

impl Relative {
    /// The errors of a point that was not measured.
    pub const UNDEFINED: Self = Self { violation: f64::INFINITY, stationarity: f64::INFINITY, gap: f64::INFINITY };

    pub(crate) fn passes(&self, options: &Options) -> bool {
        self.violation <= options.feasibility_limit() && self.stationarity <= 10.0 * options.stationarity_limit()
    }

    /// Whether the errors are also as small as the iteration aims at.
    pub(crate) fn is_accurate(&self, options: &Options) -> bool {
        self.passes(options) && self.stationarity.max(self.gap) <= options.stationarity_limit()
    }
}

/// What a modeller should know about a stationary point. The numbers are those of variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Remark {
    /// A row holds to its relative tolerance only if the variable crosses its bound, by a negligible amount.
    HeldByBound(usize),
    /// The objective approaches its limit only as the variable grows without end.
    RunsAway(usize),
    /// The derivatives in the variable have underflowed.
    Idle(usize),
    /// Second derivatives vanish in some feasible direction.
    Flat,
    /// The curvature is negative in some direction, but that leads to no lower feasible point.
    DeadEnd,
    /// There was no Hessian, so curvature was tested along a few directions only.
    Probed,
    /// It meets the user's tolerances only at their acceptable level.
    Acceptable,
    /// It solves the barrier problem of `mu_target`.
    Centred,
}

impl Remark {
    /// The same remark about variable `number(j)`, unless there is none.
    pub fn renumbered(self, number: impl Fn(usize) -> Option<usize>) -> Option<Self> {
        Some(match self {
            Self::HeldByBound(j) => Self::HeldByBound(number(j)?),
            Self::RunsAway(j) => Self::RunsAway(number(j)?),
            Self::Idle(j) => Self::Idle(number(j)?),
            _ => self,
        })
    }
}

/// The result of a solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// The reason for the status, in words.
    pub message: String,
    /// The solution, or the best point seen.
    pub point: Point,
    /// The constraints' values at the point.
    pub constraints: Vec<f64>,
    /// Objective, violation and stationarity of the original problem at the point.
    pub quality: Quality,
    /// The same errors, free of units.
    pub relative: Relative,
    /// What the message should add, once the variables' names are known.
    #[doc(hidden)]
    pub remarks: Vec<Remark>,
    /// With [`Status::Infeasible`], a proof that holds if each of these nonlinear rows, times its sign, is convex.
    #[doc(hidden)]
    pub proof: Option<Vec<(usize, f64)>>,
    /// Newton iterations.
    pub iterations: usize,
    /// Updates of the barrier parameter, or of multipliers and penalties.
    pub outer_iterations: usize,
    /// The point at which a function or derivative was undefined, if that ended the solve.
    pub undefined_at: Option<Vec<f64>>,
    /// The second derivatives that were used.
    pub hessian: Hessian,
    /// Where the time went.
    pub times: Times,
}

impl Outcome {
    /// Whether the constraints hold, both in the problem's units and relative to their terms.
    #[doc(hidden)]
    pub fn is_feasible(&self, options: &Options) -> bool {
        self.quality.violation <= options.feasibility_limit() && self.relative.violation <= options.feasibility_limit()
    }

    /// An outcome with no work counted.
    #[doc(hidden)]
    pub fn new(status: Status, message: impl Into<String>, point: Point, quality: Quality) -> Self {
        Self {
            status,
            message: message.into(),
            point,
            constraints: Vec::new(),
            quality,
            relative: Relative::UNDEFINED,
            remarks: Vec::new(),
            proof: None,
            iterations: 0,
            outer_iterations: 0,
            undefined_at: None,
            hessian: Hessian::Exact,
            times: Times::default(),
        }
    }
}
