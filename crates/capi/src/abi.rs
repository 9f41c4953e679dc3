//! The types that cross the boundary, and the guards on it.

use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use cpre::Bounds;

/// A flag for a callback. C declares one byte and Julia four, so all four are set.
pub(crate) type Flag = c_int;
pub(crate) type Reals = *mut f64;
pub(crate) type Indices = *mut c_int;
pub(crate) type UserData = *mut c_void;

// A callback's result is read as a byte, of which any value but 0 is true.
pub(crate) type Objective = unsafe extern "C" fn(c_int, Reals, Flag, Reals, UserData) -> u8;
pub(crate) type Constraints = unsafe extern "C" fn(c_int, Reals, Flag, c_int, Reals, UserData) -> u8;
pub(crate) type Jacobian =
    unsafe extern "C" fn(c_int, Reals, Flag, c_int, c_int, Indices, Indices, Reals, UserData) -> u8;
pub(crate) type Hessian =
    unsafe extern "C" fn(c_int, Reals, Flag, f64, c_int, Reals, Flag, c_int, Indices, Indices, Reals, UserData) -> u8;
pub(crate) type Intermediate =
    unsafe extern "C" fn(c_int, c_int, f64, f64, f64, f64, f64, f64, f64, f64, c_int, UserData) -> u8;

/// The five evaluation callbacks.
#[derive(Clone, Copy)]
pub(crate) struct Functions {
    pub(crate) objective: Objective,
    pub(crate) constraints: Constraints,
    pub(crate) gradient: Objective,
    pub(crate) jacobian: Jacobian,
    pub(crate) hessian: Hessian,
}

/// What `CreateIpoptProblem` was given.
pub(crate) struct Definition {
    pub(crate) variables: Vec<Bounds>,
    pub(crate) rows: Vec<Bounds>,
    pub(crate) jacobian_entries: usize,
    pub(crate) hessian_entries: usize,
    pub(crate) index_base: c_int,
    /// `None` if one of them is null.
    pub(crate) functions: Option<Functions>,
}

/// The members of `enum ApplicationReturnStatus` that cpre returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Code {
    Solved = 0,
    Acceptable = 1,
    Infeasible = 2,
    StepTooSmall = 3,
    Diverging = 4,
    Stopped = 5,
    IterationLimit = -1,
    RestorationFailed = -2,
    NoStep = -3,
    CpuTimeLimit = -4,
    WallTimeLimit = -5,
    InvalidProblem = -11,
    InvalidOption = -12,
    InvalidNumber = -13,
    Unrecoverable = -100,
    Internal = -199,
}

/// Why a solve does not begin.
pub(crate) struct Refusal(pub(crate) Code, pub(crate) String);

/// The result of `work`, or `fallback` if it panics.
pub(crate) fn guarded<T>(fallback: T, work: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(fallback)
}

/// A copy of a C array, unless it is null and should hold something.
///
/// # Safety
/// `values` is null or has `length` entries.
pub(crate) unsafe fn read(values: *const f64, length: usize) -> Option<Vec<f64>> {
    match length {
        0 => Some(Vec::new()),
        _ if values.is_null() => None,
        // SAFETY: the caller's promise. The slice ends before any callback can write to the array.
        _ => Some(unsafe { std::slice::from_raw_parts(values, length) }.to_vec()),
    }
}

/// Fills a C array, unless it is null.
///
/// # Safety
/// `out` is null or has room for the `values`.
pub(crate) unsafe fn write(out: Reals, values: impl IntoIterator<Item = f64>) {
    if !out.is_null() {
        // SAFETY: the caller's promise.
        values.into_iter().enumerate().for_each(|(k, value)| unsafe { out.add(k).write(value) });
    }
}
