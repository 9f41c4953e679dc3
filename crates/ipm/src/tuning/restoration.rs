//! Feasibility restoration, and the other remedies for an iteration that gets nowhere.

/// The cost of a unit of violation, in equation (31a).
pub(crate) const RHO: f64 = 1e3;
/// Restoration ends once the violation has fallen to this share.
pub(crate) const KAPPA_RESTO: f64 = 0.9;
/// A scaled violation below this is too near the tolerances to be called a minimum.
pub(crate) const RESOLVED: f64 = 1e-7;
/// The most times that the inner line search may fail.
pub(crate) const INNER_RESETS: usize = 5;

/// A step is short below the first length. Below the second it is jammed, if it leaves the third share of the residual.
pub(crate) const SHORT_STEP: f64 = 0.05;
pub(crate) const JAMMED_STEP: f64 = 1e-2;
pub(crate) const JAMMED_SHARE: f64 = 0.99;
/// A violation below this is no reason for restoration.
pub(crate) const SMALL_VIOLATION: f64 = 1e-4;
/// After this many jammed steps in a row, restoration takes over. A jam at bounds often clears before, as their multipliers grow.
pub(crate) const JAMMED_STEPS: u32 = 15;
/// Fewer are enough where a jam seldom clears: among the many bounds of a very large problem, or if the line search had to
/// backtrack in each. The latter holds for the first jam only, since restoration has not cured one that comes back.
pub(crate) const FIRMLY_JAMMED_STEPS: u32 = 4;
/// After this many iterations that have not halved the violation, most of them short, restoration takes over until
/// it has made a real gain, or has shown that there is none to make.
pub(crate) const STAGNANT_STEPS: u32 = 60;
pub(crate) const REAL_GAIN: f64 = 0.1;
/// After this many short steps in a row, a small barrier parameter is taken to have fallen too early.
pub(crate) const SHORT_STEPS: u32 = 5;
/// It is small below the first value. It is then raised by the factor, into the range.
pub(crate) const SMALL_MU: f64 = 1e-3;
pub(crate) const RAISE: f64 = 1e3;
pub(crate) const RAISED_MU: [f64; 2] = [1e-5, 0.1];
/// A dual error and a `delta_w` this large feed each other.
pub(crate) const HUGE_DUAL_ERROR: f64 = 1e8;
pub(crate) const HUGE_DELTA_W: f64 = 1e6;
/// Multipliers of rows that exceed those of the bounds, and `s_max`, by this factor may only cancel each other.
pub(crate) const LARGE_MULTIPLIERS: f64 = 1e3;
/// How often each remedy may be used, so that none can cycle.
pub(crate) const REPEATS: u32 = 3;
pub(crate) const RESETS: u32 = 20;
/// The rows' multipliers mean nothing once they exceed those of the bounds by this factor.
pub(crate) const DIVERGED_MULTIPLIERS: f64 = 1e16;
