//! What a solve returns.

use std::time::Duration;

use crate::check::Quality;

/// Why a solve was cut short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The iteration limit.
    Iterations,
    /// The limit on processor time.
    CpuTime,
    /// The limit on elapsed time.
    WallTime,
    /// A signal, or the caller's request.
    Cancelled,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The iteration converged, and the original problem passed the final check.
    Optimal,
    /// The point is feasible, but rounding error keeps it from passing the stationarity check.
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

/// Where the time went.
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
}

impl std::ops::AddAssign for Times {
    fn add_assign(&mut self, other: Self) {
        self.partition += other.partition;
        self.setup += other.setup;
        self.evaluation += other.evaluation;
        self.analysis += other.analysis;
        self.factorisation += other.factorisation;
        self.back_solves += other.back_solves;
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
    /// Newton iterations.
    pub iterations: usize,
    /// Updates of the barrier parameter, or of multipliers and penalties.
    pub outer_iterations: usize,
    /// The point at which a function or derivative was undefined, if that ended the solve.
    pub undefined_at: Option<Vec<f64>>,
    /// Where the time went.
    pub times: Times,
}

impl Outcome {
    /// An outcome with no work counted.
    #[doc(hidden)]
    pub fn new(status: Status, message: impl Into<String>, point: Point, quality: Quality) -> Self {
        Self {
            status,
            message: message.into(),
            point,
            constraints: Vec::new(),
            quality,
            iterations: 0,
            outer_iterations: 0,
            undefined_at: None,
            times: Times::default(),
        }
    }
}
