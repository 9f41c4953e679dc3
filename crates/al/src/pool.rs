//! Runs work on a chosen number of threads.

use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Threads that are started when they are first needed, and then kept.
#[derive(Default)]
pub(crate) struct Pool(Option<Arc<ThreadPool>>);

impl Pool {
    /// A pool of this many `threads`; `None` if the current one has that size, or if any number will do.
    pub(crate) fn of_size(&mut self, threads: Option<usize>) -> Option<&Arc<ThreadPool>> {
        let threads = threads.map(|count| count.max(1)).filter(|&count| count != rayon::current_num_threads())?;
        if self.0.as_ref().is_none_or(|pool| pool.current_num_threads() != threads) {
            self.0 = ThreadPoolBuilder::new().num_threads(threads).build().ok().map(Arc::new);
        }
        self.0.as_ref()
    }

    pub(crate) fn run<R: Send>(&mut self, threads: Option<usize>, work: impl FnOnce() -> R + Send) -> R {
        match self.of_size(threads) {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}
