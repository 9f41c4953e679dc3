//! Runs work on a chosen number of threads.
//!
//! A process that was forked, as by Python's `multiprocessing`, has its parent's pools without their threads. So a pool
//! serves only the process that started it.

use std::process;
use std::sync::{Arc, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Threads that are started when they are first needed, and then kept, with the process that they are in.
#[derive(Default)]
pub(crate) struct Pool(Option<(Arc<ThreadPool>, u32)>);

/// Whether this thread would use the global pool of a parent process.
fn is_orphan() -> bool {
    static FIRST: OnceLock<u32> = OnceLock::new();
    *FIRST.get_or_init(process::id) != process::id() && rayon::current_thread_index().is_none()
}

impl Pool {
    /// A pool of this many `threads`; `None` if the current one has that size, or if any number will do.
    pub(crate) fn of_size(&mut self, threads: Option<usize>) -> Option<&Arc<ThreadPool>> {
        let threads = match is_orphan() {
            true => threads.unwrap_or_else(rayon::current_num_threads).max(1),
            false => threads.map(|count| count.max(1)).filter(|&count| count != rayon::current_num_threads())?,
        };
        let process = process::id();
        if self.0.as_ref().is_none_or(|kept| (kept.0.current_num_threads(), kept.1) != (threads, process)) {
            self.0 = ThreadPoolBuilder::new().num_threads(threads).build().ok().map(|pool| (Arc::new(pool), process));
        }
        self.0.as_ref().map(|kept| &kept.0)
    }

    pub(crate) fn run<R: Send>(&mut self, threads: Option<usize>, work: impl FnOnce() -> R + Send) -> R {
        match self.of_size(threads) {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

/// Does `work` with a pool of this many `threads`, or with any that is alive.
#[doc(hidden)]
pub fn on_threads<R: Send>(threads: Option<usize>, work: impl FnOnce() -> R + Send) -> R {
    Pool::default().run(threads, work)
}
