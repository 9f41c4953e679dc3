//! The thresholds that several parts of the method share.

/// The largest violation of a verified point.
pub(crate) const VIOLATION_LIMIT: f64 = 1e-6;
/// The largest stationarity error of a verified point.
pub(crate) const STATIONARITY_LIMIT: f64 = 1e-5;
/// A change of this share of a variable's own scale is negligible.
pub(crate) const NEGLIGIBLE: f64 = 1e-8;
/// A constant row without any terms has no size. This much is taken for the rounding error of its constants.
pub(crate) const RESIDUE: f64 = 1e-14;
/// A residual this small counts as none.
pub(crate) const ON_CONSTRAINTS: f64 = 1e-9;
/// Bounds of this size or more count as absent, as in other AMPL solvers.
pub(crate) const INFINITE_BOUND: f64 = 1e19;
