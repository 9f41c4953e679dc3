//! Runs a program under a time limit, measures it, and leaves none of its processes behind.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(not(unix), path = "portable.rs")]
mod platform;

use std::io;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub(crate) use platform::catch_interrupts;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Whether the user has asked the whole command to stop.
pub(crate) fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// How a process ended and what it cost.
#[derive(Debug)]
pub(crate) struct Finished {
    pub(crate) status: ExitStatus,
    /// Wall time from start to exit.
    pub(crate) elapsed: Duration,
    /// Largest resident set, where the system reports it.
    pub(crate) peak_bytes: Option<u64>,
    /// Whether it was still running at the limit or at an interrupt.
    pub(crate) stopped: bool,
}

/// Runs `command` until it exits, `limit` passes or the user interrupts.
pub(crate) fn run(command: &mut Command, limit: Duration) -> io::Result<Finished> {
    platform::run(command.stdin(Stdio::null()), limit)
}
