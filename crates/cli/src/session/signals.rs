//! SIGINT and SIGTERM.
//!
//! Both are blocked in every thread, and one thread waits for them. Unlike a handler, that thread may take locks and write
//! files, and it interrupts no system call.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static RECEIVED: AtomicBool = AtomicBool::new(false);

/// Whether a signal has asked the solve to stop.
pub(super) fn received() -> bool {
    RECEIVED.load(Relaxed)
}

/// Calls `first` on another thread at the first signal. Threads that are started later inherit the block.
///
/// A further signal ends the process at once, unless it comes within a second: `timeout` and job launchers signal both
/// the process and its group.
#[cfg(unix)]
pub(super) fn watch(first: impl FnOnce() + Send + 'static) {
    use std::time::{Duration, Instant};

    // SAFETY: the set is plain data, which `sigemptyset` initialises before it is used.
    let set = unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, libc::SIGINT);
        libc::sigaddset(&mut set, libc::SIGTERM);
        set
    };
    // SAFETY: the set is initialised, and the old mask is not asked for.
    let mask = |how| unsafe { libc::pthread_sigmask(how, &set, std::ptr::null_mut()) };
    let next = move || {
        let mut signal = 0;
        // SAFETY: both pointers are to live values.
        while unsafe { libc::sigwait(&set, &mut signal) } != 0 {}
        signal
    };
    mask(libc::SIG_BLOCK);
    let listener = std::thread::Builder::new().spawn(move || {
        next();
        RECEIVED.store(true, Relaxed);
        let heard = Instant::now();
        first();
        loop {
            let signal = next();
            if heard.elapsed() > Duration::from_secs(1) {
                super::watchdog::abandon_subsolvers();
                std::process::exit(128 + signal);
            }
        }
    });
    if listener.is_err() {
        mask(libc::SIG_UNBLOCK);
    }
}

/// Without POSIX signals, an interrupt ends the process in the system's way.
#[cfg(not(unix))]
pub(super) fn watch(_first: impl FnOnce() + Send + 'static) {}
