//! The filter and the length of a step.

/// The margins by which violation or barrier objective must fall, in equation (18).
pub(crate) const GAMMA_THETA: f64 = 1e-5;
pub(crate) const GAMMA_PHI: f64 = 1e-8;
/// The share of the predicted decrease that Armijo's rule demands, in equation (20).
pub(crate) const ETA_PHI: f64 = 1e-8;
/// The exponents of the switching condition (19).
pub(crate) const S_THETA: f64 = 1.1;
pub(crate) const S_PHI: f64 = 2.3;

/// The factor by which the violation may exceed that of the start: `theta_max` of equation (21).
pub(crate) const VIOLATION_GROWTH: f64 = 1e4;

/// A relative change this small is rounding error.
pub(crate) const TINY_STEP: f64 = 10.0 * f64::EPSILON;
/// The most second-order corrections: `p_max` of step.
pub(crate) const CORRECTIONS: usize = 4;
/// The watchdog wakes after this many shortened steps, and then allows this many unchecked ones.
pub(crate) const WATCHDOG_TRIGGER: u32 = 10;
pub(crate) const WATCHDOG_STEPS: u32 = 3;
/// It wakes sooner while no Hessian has needed a shift, since whole steps are then seldom wrong.
pub(crate) const CONVEX_WATCHDOG_TRIGGER: u32 = 4;
/// The filter is emptied, a few times at most, when it alone has shortened this many steps in a row.
pub(crate) const BLOCKED_STEPS: u32 = 5;
/// After a start with raised multipliers, and while the rows are far from holding, the dual step is at most this
/// multiple of the primal one.
pub(crate) const DUAL_LEAD: f64 = 4.0;
/// Along negative curvature the objective always gains, so the filter would let a large problem leave its rows far behind.
/// Such a step may raise the violation by this factor only.
pub(crate) const SHIFTED_GROWTH: f64 = 10.0;
/// The most consecutive steps that are justified by the optimality error alone.
pub(crate) const ERROR_STEPS: u32 = 10;

/// A step that bounds cut below this length is projected onto them.
pub(crate) const PROJECTED_BELOW: f64 = 0.3;
/// The fraction of each gap that a projected step leaves.
pub(crate) const PROJECTED_GAP: f64 = 0.05;
/// The most that projection or extrapolation may lengthen a step.
pub(crate) const LONGER: f64 = 1e3;

/// A common step this long leaves nothing to gain.
pub(crate) const LONG_ENOUGH: f64 = 0.9;

/// No block goes more than this many times as far, since its direction assumes that the border follows.
pub(crate) const BLOCK_LEAD: f64 = 4.0;
