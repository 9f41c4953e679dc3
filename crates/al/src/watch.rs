//! The monitor that a solve wraps around its caller's.

use std::time::Instant;

use cpre_ipm::{Iteration, Limit, Monitor, Snapshot};

use crate::options::Options;

/// Adds the time limits to a monitor.
pub(crate) struct Deadline<'a> {
    inner: &'a dyn Monitor,
    deadline: Option<(Instant, Limit)>,
}

impl<'a> Deadline<'a> {
    /// Starts the clock.
    pub(crate) fn new(inner: &'a dyn Monitor, options: &Options) -> Self {
        let now = Instant::now();
        let limits = [(options.max_wall_time, Limit::WallTime), (options.max_cpu_time, Limit::CpuTime)];
        let ends = limits.into_iter().filter_map(|(time, limit)| Some((now.checked_add(time?)?, limit)));
        Self { inner, deadline: ends.min_by_key(|&(end, _)| end) }
    }
}

impl Monitor for Deadline<'_> {
    fn iteration(&self, iteration: &Iteration) {
        self.inner.iteration(iteration);
    }

    fn wants_snapshots(&self) -> bool {
        self.inner.wants_snapshots()
    }

    fn snapshot(&self, snapshot: Snapshot) {
        self.inner.snapshot(snapshot);
    }

    fn note(&self, text: &str) {
        self.inner.note(text);
    }

    fn stop(&self) -> Option<Limit> {
        self.deadline.filter(|&(end, _)| Instant::now() >= end).map(|(_, limit)| limit).or_else(|| self.inner.stop())
    }
}

/// Numbers the iterations of one attempt after the given count of earlier ones.
pub(crate) struct After<'a>(pub(crate) usize, pub(crate) &'a dyn Monitor);

impl Monitor for After<'_> {
    fn iteration(&self, iteration: &Iteration) {
        let mut iteration = *iteration;
        iteration.number += self.0;
        self.1.iteration(&iteration);
    }

    fn wants_snapshots(&self) -> bool {
        self.1.wants_snapshots()
    }

    fn snapshot(&self, snapshot: Snapshot) {
        self.1.snapshot(snapshot);
    }

    fn note(&self, text: &str) {
        self.1.note(text);
    }

    fn stop(&self) -> Option<Limit> {
        self.1.stop()
    }
}

/// Passes on the limits of a monitor, and reports nothing to it.
pub(crate) struct Quiet<'a>(pub(crate) &'a dyn Monitor);

impl Monitor for Quiet<'_> {
    fn stop(&self) -> Option<Limit> {
        self.0.stop()
    }
}
