//! Process groups, signals and resource usage.

use std::io;
use std::mem::MaybeUninit;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::{Finished, INTERRUPTED, interrupted};

/// Time between SIGTERM and SIGKILL, in which a solver may write its best point.
const GRACE: Duration = Duration::from_secs(1);

/// How often the limit and the interrupt flag are looked at. The exit itself is timed exactly.
const TICK: Duration = Duration::from_millis(50);

/// The unit of `ru_maxrss`.
const RSS_BYTES: u64 = if cfg!(target_vendor = "apple") { 1 } else { 1024 };

/// Turns Ctrl-C and its kin into a flag. Solvers have process groups of their own, so the terminal does not reach them.
pub(crate) fn catch_interrupts() {
    extern "C" fn raise_flag(_signal: libc::c_int) {
        INTERRUPTED.store(true, Ordering::Relaxed);
    }
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // SAFETY: the handler only stores to an atomic, which is async-signal-safe.
        unsafe {
            // A signal that is ignored, as under `nohup`, stays ignored.
            if libc::signal(signal, raise_flag as *const () as libc::sighandler_t) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

pub(super) fn run(command: &mut Command, limit: Duration) -> io::Result<Finished> {
    let start = Instant::now();
    let leader = command.process_group(0).spawn()?.id() as libc::pid_t;
    let (sender, exit) = mpsc::channel();
    thread::spawn(move || {
        await_exit(leader);
        let _ = sender.send(start.elapsed());
    });

    let mut asked_to_stop: Option<Instant> = None;
    let elapsed = loop {
        match exit.recv_timeout(TICK) {
            Ok(elapsed) => break elapsed,
            Err(RecvTimeoutError::Disconnected) => break start.elapsed(),
            Err(RecvTimeoutError::Timeout) => match asked_to_stop {
                None if start.elapsed() >= limit || interrupted() => {
                    signal_group(leader, libc::SIGTERM);
                    asked_to_stop = Some(Instant::now());
                }
                Some(asked) if asked.elapsed() >= GRACE => signal_group(leader, libc::SIGKILL),
                _ => {}
            },
        }
    };
    // The leader is not yet reaped, so the group's number cannot have passed to anyone else.
    signal_group(leader, libc::SIGKILL);
    let (status, peak_bytes) = reap(leader)?;
    Ok(Finished { status, elapsed, peak_bytes: Some(peak_bytes), stopped: asked_to_stop.is_some() || elapsed > limit })
}

fn signal_group(leader: libc::pid_t, signal: libc::c_int) {
    // SAFETY: `killpg` takes no pointers.
    unsafe { libc::killpg(leader, signal) };
}

/// Blocks until the child has exited, without reaping it.
fn await_exit(child: libc::pid_t) {
    let mut info = MaybeUninit::<libc::siginfo_t>::zeroed();
    let flags = libc::WEXITED | libc::WNOWAIT;
    // SAFETY: `info` is valid for writing.
    let _ = retry(|| unsafe { libc::waitid(libc::P_PID, child as libc::id_t, info.as_mut_ptr(), flags) });
}

fn reap(child: libc::pid_t) -> io::Result<(ExitStatus, u64)> {
    let mut status = 0;
    // SAFETY: `rusage` holds only integers, for which zero is valid.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are valid for writing.
    retry(|| unsafe { libc::wait4(child, &mut status, 0, &mut usage) })?;
    Ok((ExitStatus::from_raw(status), usage.ru_maxrss as u64 * RSS_BYTES))
}

/// Repeats a system call that a signal interrupted.
fn retry(mut call: impl FnMut() -> libc::c_int) -> io::Result<()> {
    while call() == -1 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok(())
}
