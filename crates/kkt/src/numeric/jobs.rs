//! Shares a pass over the columns of a large front between threads.

use std::ops::Range;

use pulp::Simd;
use rayon::prelude::*;

pub(super) const JOB_COLUMNS: usize = 64;
pub(super) const JOB_ENTRIES: usize = 1 << 15;

/// Runs `job` on all `columns` at once, or in parallel on ranges of length `each`.
///
/// Column `j` writes from `values[start(j)]` on. A job gets the values from the start of its first column to that of the next
/// job's.
#[inline(always)]
pub(super) fn in_jobs<S: Simd>(
    simd: S,
    each: Option<usize>,
    (columns, values): (Range<usize>, &mut [f64]),
    start: impl Fn(usize) -> usize,
    job: impl Fn(Range<usize>, &mut [f64]) + Sync,
) {
    match each {
        _ if columns.is_empty() => {}
        None => job(columns.clone(), &mut values[start(columns.start)..]),
        Some(each) => in_parallel(each, columns, values, &start, &|columns, part| {
            simd.vectorize(
                #[inline(always)]
                || job(columns, part),
            )
        }),
    }
}

fn in_parallel(
    each: usize,
    columns: Range<usize>,
    mut values: &mut [f64],
    start: &dyn Fn(usize) -> usize,
    job: &(dyn Fn(Range<usize>, &mut [f64]) + Sync),
) {
    let mut parts = Vec::new();
    for first in columns.clone().step_by(each).rev() {
        let (before, part) = values.split_at_mut(start(first));
        parts.push((first..columns.end.min(first + each), part));
        values = before;
    }
    parts.reverse();
    parts.into_par_iter().with_max_len(1).for_each(|(columns, part)| job(columns, part));
}
