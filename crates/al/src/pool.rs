//! Runs work on a chosen number of threads.

/// Runs `work` in a `rayon` pool of its own, or in the current one if the system has no more threads to give.
pub(crate) fn in_new<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    match rayon::ThreadPoolBuilder::new().num_threads(threads).build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

/// Runs `work` in a pool of `threads` threads: the current one if it has that size.
pub(crate) fn with<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    if rayon::current_num_threads() == threads { work() } else { in_new(threads, work) }
}
