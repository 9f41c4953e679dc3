//! The Fortran functions, in terms of the C ones.
//!
//! Every argument is a reference, and the length of each text follows the last. A handle is an `INTEGER*8` that holds a
//! pointer. 0 means success. The contract is that of the C functions, with references that are not null.

use std::cell::Cell;
use std::ffi::{CString, c_char, c_int};
use std::ptr::null_mut;

use crate::abi::{Code, Flag, Indices, Reals, UserData};
use crate::functions as c;
use crate::handle::Handle;

type Int = *mut c_int;
type FortranObjective = unsafe extern "C" fn(Int, Reals, Int, Reals, Indices, Reals, Int);
type FortranConstraints = unsafe extern "C" fn(Int, Reals, Int, Int, Reals, Indices, Reals, Int);
type FortranJacobian =
    unsafe extern "C" fn(Int, Int, Reals, Int, Int, Int, Indices, Indices, Reals, Indices, Reals, Int);
#[rustfmt::skip]
type FortranHessian =
    unsafe extern "C" fn(Int, Int, Reals, Int, Reals, Int, Reals, Int, Int, Indices, Indices, Reals, Indices, Reals, Int);
#[rustfmt::skip]
type FortranIntermediate =
    unsafe extern "C" fn(Int, Int, Reals, Reals, Reals, Reals, Reals, Reals, Reals, Reals, Int, Indices, Reals, Int);

/// A problem with its subroutines.
struct Program {
    problem: *mut Handle,
    objective: FortranObjective,
    constraints: FortranConstraints,
    gradient: FortranObjective,
    jacobian: FortranJacobian,
    hessian: FortranHessian,
    intermediate: Cell<Option<FortranIntermediate>>,
}

/// The user data of a solve.
struct Solve<'a> {
    program: &'a Program,
    integers: Indices,
    reals: Reals,
}

/// Makes a `call` with the solve's subroutines and its last three arguments. Returns whether it has left the error at 0.
unsafe fn relay(user_data: UserData, call: impl FnOnce(&Program, Indices, Reals, Int)) -> u8 {
    // SAFETY: `ipsolve_` passes a `Solve` that outlives the solve.
    let solve = unsafe { &*user_data.cast::<Solve>() };
    let mut error = 0;
    call(solve.program, solve.integers, solve.reals, &mut error);
    (error == 0).into()
}

unsafe extern "C" fn objective(mut n: c_int, x: Reals, mut new_x: Flag, out: Reals, data: UserData) -> u8 {
    // SAFETY: the arguments are those of the C callback, and the user vouches for the subroutine.
    unsafe { relay(data, |of, ints, reals, error| (of.objective)(&mut n, x, &mut new_x, out, ints, reals, error)) }
}

unsafe extern "C" fn gradient(mut n: c_int, x: Reals, mut new_x: Flag, out: Reals, data: UserData) -> u8 {
    // SAFETY: as in `objective`.
    unsafe { relay(data, |of, ints, reals, error| (of.gradient)(&mut n, x, &mut new_x, out, ints, reals, error)) }
}

#[rustfmt::skip]
unsafe extern "C" fn constraints(mut n: c_int, x: Reals, mut new_x: Flag, mut m: c_int, out: Reals, data: UserData) -> u8 {
    // SAFETY: as in `objective`.
    unsafe { relay(data, |of, ints, reals, error| (of.constraints)(&mut n, x, &mut new_x, &mut m, out, ints, reals, error)) }
}

#[rustfmt::skip]
unsafe extern "C" fn jacobian(
    mut n: c_int, x: Reals, mut new_x: Flag, mut m: c_int, mut count: c_int, rows: Indices, columns: Indices, out: Reals,
    data: UserData,
) -> u8 {
    let mut task = c_int::from(!out.is_null());
    // SAFETY: as in `objective`.
    unsafe {
        relay(data, |of, ints, reals, error| {
            (of.jacobian)(&mut task, &mut n, x, &mut new_x, &mut m, &mut count, rows, columns, out, ints, reals, error)
        })
    }
}

#[rustfmt::skip]
unsafe extern "C" fn hessian(
    mut n: c_int, x: Reals, mut new_x: Flag, mut weight: f64, mut m: c_int, lambda: Reals, mut new_lambda: Flag,
    mut count: c_int, rows: Indices, columns: Indices, out: Reals, data: UserData,
) -> u8 {
    let mut task = c_int::from(!out.is_null());
    // SAFETY: as in `objective`.
    unsafe {
        relay(data, |of, ints, reals, error| {
            (of.hessian)(&mut task, &mut n, x, &mut new_x, &mut weight, &mut m, lambda, &mut new_lambda, &mut count,
                rows, columns, out, ints, reals, error)
        })
    }
}

#[rustfmt::skip]
unsafe extern "C" fn intermediate(
    mut mode: c_int, mut number: c_int, mut objective: f64, mut primal: f64, mut dual: f64, mut mu: f64, mut step: f64,
    mut shift: f64, mut dual_length: f64, mut primal_length: f64, mut trials: c_int, data: UserData,
) -> u8 {
    // SAFETY: as in `objective`.
    unsafe {
        relay(data, |of, ints, reals, stop| if let Some(subroutine) = of.intermediate.get() {
            subroutine(&mut mode, &mut number, &mut objective, &mut primal, &mut dual, &mut mu, &mut step, &mut shift,
                &mut dual_length, &mut primal_length, &mut trials, ints, reals, stop)
        })
    }
}

/// The problem behind a handle; null for the handle 0, which the C functions refuse.
unsafe fn problem(handle: *const *mut Program) -> *mut Handle {
    // SAFETY: the contract.
    unsafe { (*handle).as_ref() }.map_or(null_mut(), |program| program.problem)
}

/// A text without the blanks that pad it.
unsafe fn text(start: *const c_char, length: c_int) -> CString {
    // SAFETY: the contract.
    let bytes = unsafe { std::slice::from_raw_parts(start.cast::<u8>(), length.max(0) as usize) };
    let end = bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len());
    CString::new(bytes[..end].trim_ascii_end()).unwrap_or_default()
}

/// The array if the flag asks for it, and else null.
unsafe fn wanted(flag: Int, array: Reals) -> Reals {
    // SAFETY: the contract.
    if unsafe { *flag } != 0 { array } else { null_mut() }
}

fn status(is_done: bool) -> c_int {
    (!is_done).into()
}

#[rustfmt::skip]
#[unsafe(no_mangle)]
unsafe extern "C" fn ipcreate_(
    n: Int, x_lower: Reals, x_upper: Reals, m: Int, g_lower: Reals, g_upper: Reals, jacobian_entries: Int,
    hessian_entries: Int, index_base: Int, f: FortranObjective, g: FortranConstraints, grad_f: FortranObjective,
    jac_g: FortranJacobian, hess: FortranHessian,
) -> *mut Program {
    // SAFETY: the contract.
    let problem = unsafe {
        c::CreateIpoptProblem(*n, x_lower, x_upper, *m, g_lower, g_upper, *jacobian_entries, *hessian_entries,
            *index_base, Some(objective), Some(constraints), Some(gradient), Some(jacobian), Some(hessian))
    };
    let program = Program {
        problem, objective: f, constraints: g, gradient: grad_f, jacobian: jac_g, hessian: hess, intermediate: None.into(),
    };
    if problem.is_null() { null_mut() } else { Box::into_raw(Box::new(program)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ipfree_(handle: *mut *mut Program) {
    // SAFETY: the contract; a handle that is not 0 came from a box.
    unsafe {
        let program = handle.replace(null_mut());
        if !program.is_null() {
            c::FreeIpoptProblem(Box::from_raw(program).problem);
        }
    }
}

#[rustfmt::skip]
#[unsafe(no_mangle)]
unsafe extern "C" fn ipsolve_(
    handle: *const *mut Program, x: Reals, g: Reals, objective: Reals, lambda: Reals, z_lower: Reals, z_upper: Reals,
    integers: Indices, reals: Reals,
) -> c_int {
    // SAFETY: the contract.
    let Some(program) = (unsafe { (*handle).as_ref() }) else { return Code::InvalidProblem as c_int };
    let mut solve = Solve { program, integers, reals };
    // SAFETY: the contract, and the problem's callbacks are the ones above, which expect this user data.
    unsafe { c::IpoptSolve(program.problem, x, g, objective, lambda, z_lower, z_upper, (&raw mut solve).cast()) }
}

#[rustfmt::skip]
#[unsafe(no_mangle)]
unsafe extern "C" fn ipaddstroption_(
    handle: *const *mut Program, key: *const c_char, value: *const c_char, key_length: c_int, value_length: c_int,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        status(c::AddIpoptStrOption(problem(handle), text(key, key_length).as_ptr(), text(value, value_length).as_ptr()))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ipaddnumoption_(
    handle: *const *mut Program,
    key: *const c_char,
    value: Reals,
    length: c_int,
) -> c_int {
    // SAFETY: the contract.
    unsafe { status(c::AddIpoptNumOption(problem(handle), text(key, length).as_ptr(), *value)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ipaddintoption_(
    handle: *const *mut Program,
    key: *const c_char,
    value: Int,
    length: c_int,
) -> c_int {
    // SAFETY: the contract.
    unsafe { status(c::AddIpoptIntOption(problem(handle), text(key, length).as_ptr(), *value)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ipopenoutputfile_(
    handle: *const *mut Program,
    name: *const c_char,
    level: Int,
    length: c_int,
) -> c_int {
    // SAFETY: the contract.
    unsafe { status(c::OpenIpoptOutputFile(problem(handle), text(name, length).as_ptr(), *level)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ipsetproblemscaling_(handle: *const *mut Program, objective: Reals, x: Reals, g: Reals) -> c_int {
    // SAFETY: the contract.
    unsafe { status(c::SetIpoptProblemScaling(problem(handle), *objective, x, g)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ipsetcallback_(handle: *const *mut Program, subroutine: Option<FortranIntermediate>) {
    // SAFETY: the contract.
    unsafe {
        (*handle).as_ref().inspect(|program| program.intermediate.set(subroutine));
        c::SetIntermediateCallback(problem(handle), subroutine.and(Some(intermediate)));
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ipunsetcallback_(handle: *const *mut Program) {
    // SAFETY: the contract.
    unsafe { ipsetcallback_(handle, None) }
}

#[rustfmt::skip]
#[unsafe(no_mangle)]
unsafe extern "C" fn ipgetcurriterate_(
    handle: *const *mut Program, scaled: Int, gets_x: Int, gets_z: Int, gets_g: Int, gets_lambda: Int, n: Int, x: Reals,
    z_lower: Reals, z_upper: Reals, m: Int, g: Reals, lambda: Reals,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        status(c::GetIpoptCurrentIterate(problem(handle), (*scaled != 0).into(), *n, wanted(gets_x, x),
            wanted(gets_z, z_lower), wanted(gets_z, z_upper), *m, wanted(gets_g, g), wanted(gets_lambda, lambda)))
    }
}

#[rustfmt::skip]
#[unsafe(no_mangle)]
unsafe extern "C" fn ipgetcurrviolations_(
    handle: *const *mut Program, scaled: Int, gets_bounds: Int, gets_slackness: Int, gets_residual: Int, gets_rows: Int,
    n: Int, below: Reals, above: Reals, lower_slackness: Reals, upper_slackness: Reals, residual: Reals, m: Int,
    rows: Reals, row_slackness: Reals,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        status(c::GetIpoptCurrentViolations(problem(handle), (*scaled != 0).into(), *n, wanted(gets_bounds, below),
            wanted(gets_bounds, above), wanted(gets_slackness, lower_slackness), wanted(gets_slackness, upper_slackness),
            wanted(gets_residual, residual), *m, wanted(gets_rows, rows), wanted(gets_slackness, row_slackness)))
    }
}
