//! Watching and stopping a solve.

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
    /// A variable has grown beyond `diverging_iterates_tol`.
    Diverging,
}

impl Limit {
    /// The gravest limit that any rank has met, given this rank's `own` and a maximum over the ranks.
    #[doc(hidden)]
    pub fn gravest(own: Option<Self>, max_over_ranks: impl FnOnce(f64) -> f64) -> Option<Self> {
        const ORDER: [Option<Limit>; 6] = [
            None,
            Some(Limit::Iterations),
            Some(Limit::Diverging),
            Some(Limit::CpuTime),
            Some(Limit::WallTime),
            Some(Limit::Cancelled),
        ];
        let place = ORDER.iter().position(|&limit| limit == own).unwrap_or(0);
        *ORDER.get(max_over_ranks(place as f64) as usize)?
    }
}

/// What kind of step an iteration took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// A Newton step on the problem.
    #[default]
    Newton,
    /// A Newton step that only reduces the violation.
    Restoration,
    /// A sweep of the stage search.
    Sweep,
}

/// One line of the iteration log.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// Iterations so far; 0 is the start.
    pub number: usize,
    /// The kind of step.
    pub phase: Phase,
    /// The objective as stated.
    pub objective: f64,
    /// The largest violation of a constraint, relative to its bound.
    pub violation: f64,
    /// The largest violation in the constraints' own units.
    #[doc(hidden)]
    pub absolute_violation: f64,
    /// The largest residual of the scaled rows and their slacks.
    #[doc(hidden)]
    pub residual: f64,
    /// The largest entry of the scaled gradient of the Lagrangian.
    pub dual_error: f64,
    /// The barrier parameter.
    pub mu: f64,
    /// The largest entry of the last direction.
    pub step: f64,
    /// What was added to the Hessian's diagonal.
    pub regularisation: f64,
    /// The step length of the bound multipliers.
    pub dual_length: f64,
    /// The step length of the variables.
    pub primal_length: f64,
    /// Points that the line search tried.
    pub trials: usize,
}

/// An iterate of the problem as it is stated. The multipliers have the signs of a [`Point`](crate::Point).
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Snapshot {
    pub x: Vec<f64>,
    pub objective: f64,
    pub constraints: Vec<f64>,
    pub duals: Vec<f64>,
    pub lower_duals: Vec<f64>,
    pub upper_duals: Vec<f64>,
    /// `grad f - J' duals`.
    pub reduced_gradient: Vec<f64>,
    /// The factors by which the solver multiplies the objective, each variable and each constraint.
    pub objective_scale: f64,
    pub variable_scales: Vec<f64>,
    pub row_scales: Vec<f64>,
}

/// Receives progress and may stop the solve. `()` is the monitor that does neither.
pub trait Monitor: Sync {
    /// Called once per iteration.
    fn iteration(&self, iteration: &Iteration) {
        let _ = iteration;
    }

    /// Whether [`snapshot`](Self::snapshot) is to be called. It is only for a problem that is given by callbacks.
    #[doc(hidden)]
    fn wants_snapshots(&self) -> bool {
        false
    }

    /// Called with the point that the next [`iteration`](Self::iteration) describes.
    #[doc(hidden)]
    fn snapshot(&self, snapshot: Snapshot) {
        let _ = snapshot;
    }

    /// Called with a sentence when the solver chooses or changes its method.
    fn note(&self, text: &str) {
        let _ = text;
    }

    /// Polled often, from any thread, also during long factorisations. Once it returns a limit it must keep doing so.
    fn stop(&self) -> Option<Limit> {
        None
    }
}

impl Monitor for () {}
