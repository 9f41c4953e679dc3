//! The `rayon` pool, which reading and solving share.

use std::path::PathBuf;

/// A `.nl` file below this size is unlikely to need threads.
const SMALL_FILE: u64 = 128 << 10;

/// Sizes the global pool.
///
/// For a large model this thread joins the pool, which saves a hand-over in every parallel step. For a small one the
/// pool is left to start on first use, which will probably never come.
pub(crate) fn configure(threads: Option<usize>, files: &[PathBuf]) {
    let is_small = |path: &PathBuf| {
        path.extension().is_some_and(|extension| extension == "nl")
            && path.metadata().is_ok_and(|found| found.len() < SMALL_FILE)
    };
    if threads.is_none() && files.iter().all(is_small) {
        return;
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).use_current_thread();
    if let Err(cause) = pool.build_global() {
        crate::console::warn(&format!("cannot start the threads: {cause}"));
    }
}
