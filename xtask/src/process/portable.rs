//! Systems without process groups: times to a millisecond, and no peak memory.

use std::io;
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use super::Finished;

/// Ctrl-C keeps its usual effect, which reaches the solvers too.
pub(crate) fn catch_interrupts() {}

pub(super) fn run(command: &mut Command, limit: Duration) -> io::Result<Finished> {
    let start = Instant::now();
    let mut child = command.spawn()?;
    while child.try_wait()?.is_none() && start.elapsed() <= limit {
        thread::sleep(Duration::from_millis(1));
    }
    let elapsed = start.elapsed();
    let _ = child.kill();
    Ok(Finished { status: child.wait()?, elapsed, peak_bytes: None, stopped: elapsed > limit })
}
