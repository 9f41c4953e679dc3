//! Work that the leader does alone. The other ranks sleep, and wake only to hear whether it is done and to pass on a
//! signal: a blocking MPI call would keep their cores busy, and would not return for a signal.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use cpre_comm::{Collective, Reduce};
use cpre_ipm::{Iteration, Limit, Monitor};

/// The time between two roll calls.
const BEAT: Duration = Duration::from_millis(20);

/// Returns whether the work is done and whether some rank was cancelled.
fn roll_call(ranks: &dyn Collective, done: bool, cancelled: bool) -> [bool; 2] {
    let mut flags = [done, cancelled].map(|flag| f64::from(u8::from(flag)));
    ranks.reduce(Reduce::Max, &mut flags);
    flags.map(|flag| flag > 0.0)
}

/// The leader's side.
pub(crate) fn work<R>(ranks: &dyn Collective, monitor: &dyn Monitor, work: impl FnOnce(&dyn Monitor) -> R) -> R {
    let relay = Relay { monitor, cancelled: AtomicBool::new(false) };
    std::thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        let relay = &relay;
        scope.spawn(move || {
            loop {
                let done = ended.recv_timeout(BEAT) != Err(RecvTimeoutError::Timeout);
                relay.cancelled.fetch_or(roll_call(ranks, done, false)[1], Ordering::Relaxed);
                if done {
                    break;
                }
            }
        });
        work(relay)
    })
}

/// The side of the other ranks.
pub(crate) fn wait(ranks: &dyn Collective, monitor: &dyn Monitor) {
    while !roll_call(ranks, false, monitor.stop() == Some(Limit::Cancelled))[0] {
        std::thread::sleep(BEAT);
    }
}

/// The leader's monitor, with the cancellations of the other ranks.
struct Relay<'a> {
    monitor: &'a dyn Monitor,
    cancelled: AtomicBool,
}

impl Monitor for Relay<'_> {
    fn iteration(&self, iteration: &Iteration) {
        self.monitor.iteration(iteration);
    }

    fn note(&self, text: &str) {
        self.monitor.note(text);
    }

    fn stop(&self) -> Option<Limit> {
        self.monitor.stop().or(self.cancelled.load(Ordering::Relaxed).then_some(Limit::Cancelled))
    }
}
