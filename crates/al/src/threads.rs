//! The number of threads that the environment allows, by which clusters and parallel sweeps limit a program.

use std::num::NonZeroUsize;
use std::sync::OnceLock;

/// The first of these that holds a number counts.
const VARIABLES: [&str; 2] = ["RAYON_NUM_THREADS", "OMP_NUM_THREADS"];
const MOST: usize = 4096;

/// The count in a variable, or its text if that is none. Nothing and 0 leave the choice open, and of OpenMP's list for
/// nested levels the first is ours.
fn read(name: &str) -> Result<Option<NonZeroUsize>, String> {
    let text = std::env::var_os(name).unwrap_or_default().to_string_lossy().into_owned();
    match text.split(',').next().unwrap_or_default().trim() {
        "" => Ok(None),
        first => first.parse().ok().filter(|&count| count <= MOST).map(NonZeroUsize::new).ok_or(text),
    }
}

/// The default of the option `threads`, as the environment was when this was first asked.
pub fn default_threads() -> Option<usize> {
    static THREADS: OnceLock<Option<usize>> = OnceLock::new();
    *THREADS.get_or_init(|| VARIABLES.iter().find_map(|name| read(name).ok()?).map(usize::from))
}

/// A warning for each of the variables that holds no count.
pub fn misread_thread_variables() -> impl Iterator<Item = String> {
    VARIABLES.iter().filter_map(|name| {
        let text = read(name).err()?;
        Some(format!("{name} has no effect: it takes a whole number up to {MOST}, not `{text}`"))
    })
}
