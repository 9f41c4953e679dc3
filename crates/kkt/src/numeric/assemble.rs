//! Assembly: adds the matrix's entries, the children's contribution blocks and the leaves into a front.
//!
//! Delayed rows come first in a front, so the planned rows are shifted by their number.

use std::sync::atomic::{AtomicPtr, Ordering};

use pulp::Simd;
use rayon::prelude::*;

use super::front::{Front, work_columns};
use super::jobs::{JOB_ENTRIES, in_jobs};
use super::pack::contribution_len;
use super::tiles::Panel;
use crate::analysis::Entry;
use crate::simd::{PAD, opaque, read, rows_from, write};

/// Consecutive rows of a contribution that land in one aligned vector of the parent.
#[derive(Clone, Copy, Default)]
pub(super) struct RowRun {
    /// The parent's row, and the contribution's, that correspond to the vector's first lane.
    target: u32,
    source: i32,
    /// The contribution's row after the run.
    end: u32,
    /// The run's first lane, and the one after its last.
    lanes: [u8; 2],
}

#[inline(always)]
fn find_runs<S: Simd>(places: &[u32], runs: &mut Vec<RowRun>) {
    runs.clear();
    let mut i = 0;
    while i < places.len() {
        let first = i;
        let lane = places[i] as usize % S::F64_LANES;
        let most = places.len().min(first + S::F64_LANES - lane);
        i = if (places[most - 1] - places[first]) as usize == most - 1 - first { most } else { first + 1 };
        while i < most && places[i] == places[i - 1] + 1 {
            i += 1;
        }
        let lanes = [lane as u8, (lane + i - first) as u8];
        runs.push(RowRun {
            target: places[first] - lane as u32,
            source: first as i32 - lane as i32,
            end: i as u32,
            lanes,
        });
    }
}

/// Adds the runs of `N` columns, each given by the place of its row 0.
#[inline(always)]
fn add_runs<S: Simd, const N: usize>(
    simd: S,
    (source, from): (&[f64], [usize; N]),
    (target, to): (&mut [f64], [usize; N]),
    runs: &[RowRun],
) {
    for run in runs {
        let [first, end] = run.lanes;
        let mask = simd.xor_f64s(rows_from::<S>(first.into(), 0), rows_from::<S>(end.into(), 0));
        for c in 0..N {
            let at = to[c] + run.target as usize;
            // SAFETY: `add_contribution`, the one caller, has checked that the runs lie within both.
            unsafe {
                let added = read::<S>(source.as_ptr().add(from[c].wrapping_add_signed(run.source as isize)));
                let sum = simd.add_f64s(read::<S>(target.as_ptr().add(at)), simd.and_f64s(added, mask));
                write::<S>(target.as_mut_ptr().add(at), sum);
            }
        }
    }
}

impl Front<'_> {
    /// Writes the matrix's own entries into a front that is still zero.
    #[inline(always)]
    pub(super) fn set_entries(&mut self, entries: &[Entry], values: &[f64], shift: usize) {
        let stride = self.stride;
        let is_shared = entries.len() > JOB_ENTRIES && self.job_columns().is_some();
        let corner = AtomicPtr::new(self.matrix[shift * stride + shift..].as_mut_ptr());
        let set = |entries: &[Entry]| {
            let corner = corner.load(Ordering::Relaxed);
            for entry in entries {
                let place = opaque(usize::from(entry.column) * stride + usize::from(entry.row));
                // SAFETY: the entries are those planned for this front, so each has a place of its own in it.
                // `Factors::factor` has checked the length of `values`.
                unsafe { *corner.add(place) = *values.get_unchecked(entry.source as usize) };
            }
        };
        if is_shared { entries.par_chunks(JOB_ENTRIES).with_max_len(1).for_each(set) } else { set(entries) }
    }

    /// The extend-add of a child's contribution block, which starts at `stack[start]` and has `PAD` values before and after
    /// it. Its rows go to the ascending `places`.
    #[inline(always)]
    pub(super) fn add_contribution<S: Simd>(
        &mut self,
        simd: S,
        stack: &[f64],
        start: usize,
        places: &[u32],
        runs: &mut Vec<RowRun>,
    ) {
        let order = places.len();
        let stride = self.stride;
        assert!(start >= PAD && start + contribution_len(order) + PAD <= stack.len());
        assert!(places.last().is_none_or(|&last| (last as usize) < self.size));
        debug_assert!(places.is_sorted());
        find_runs::<S>(places, runs);
        let runs = &runs[..];
        add_runs(simd, (stack, [start]), (self.mass, [0]), runs);
        in_jobs(
            simd,
            self.job_columns(),
            (0..order, self.matrix),
            |j| places[j] as usize * stride,
            #[inline(always)]
            |columns, part| {
                // Rows above a column's diagonal are read from the column before it.
                let source = |j: usize| start + (j + 1) * order - j * (j + 1) / 2;
                let corner = places[columns.start];
                let target = |j: usize| (places[j] - corner) as usize * stride;
                let mut j = columns.start;
                let mut runs = runs;
                while j < columns.end {
                    while runs[0].end as usize <= j {
                        runs = &runs[1..];
                    }
                    if j + 4 <= columns.end {
                        let from = [source(j), source(j + 1), source(j + 2), source(j + 3)];
                        let to = [target(j), target(j + 1), target(j + 2), target(j + 3)];
                        add_runs(simd, (stack, from), (part, to), runs);
                        j += 4;
                    } else {
                        add_runs(simd, (stack, [source(j)]), (part, [target(j)]), runs);
                        j += 1;
                    }
                }
            },
        );
    }

    /// Subtracts `pivot * l * l'`, where the multipliers `l` belong to the planned rows `places`.
    #[inline(always)]
    pub(super) fn condense(&mut self, pivot: f64, l: &[f64], places: &[u16], shift: usize) {
        // The loops of the commonest lengths are unrolled.
        match l.len() {
            1 => self.subtract_square(pivot, &l[..1], places, shift),
            2 => self.subtract_square(pivot, &l[..2], places, shift),
            3 => self.subtract_square(pivot, &l[..3], places, shift),
            4 => self.subtract_square(pivot, &l[..4], places, shift),
            _ => self.subtract_square(pivot, l, places, shift),
        }
    }

    #[inline(always)]
    fn subtract_square(&mut self, pivot: f64, l: &[f64], places: &[u16], shift: usize) {
        let places = &places[..l.len()];
        let corner = &mut self.matrix[shift * self.stride + shift..];
        for j in 0..l.len() {
            let column = usize::from(places[j]);
            let w = pivot * l[j];
            self.mass[shift + column] += (w * l[j]).abs();
            for i in j..l.len() {
                // SAFETY: a leaf's places are rows that were planned for this front.
                unsafe { *corner.get_unchecked_mut(column * self.stride + usize::from(places[i])) -= w * l[i] };
            }
        }
    }

    /// The number of leaves that `work` can hold for one update.
    #[inline(always)]
    pub(super) fn leaf_capacity(&self) -> usize {
        work_columns(self.size) / 2
    }

    /// The first `width` leaves placed by `spread`, and the matrix from column `shift` on.
    #[inline(always)]
    pub(super) fn leaf_panel(&mut self, width: usize, shift: usize) -> (Panel<'_>, &mut [f64]) {
        let Self { size, stride, .. } = *self;
        let w = &self.work[self.leaf_capacity() * stride..];
        (Panel { l: self.work, w, width, size, stride }, &mut self.matrix[shift * stride..])
    }

    /// Like `condense` for a leaf that fills much of the front: makes it column `number` of the leaf panel.
    #[inline(always)]
    pub(super) fn spread(&mut self, number: usize, pivot: f64, l: &[f64], places: &[u16], shift: usize) {
        let stride = self.stride;
        let capacity = self.leaf_capacity();
        let (left, right) = self.work[number * stride..].split_at_mut(capacity * stride);
        let left = &mut left[..stride];
        let right = &mut right[..stride];
        left.fill(0.0);
        right.fill(0.0);
        for (&l, row) in l.iter().zip(places.iter().map(|&place| shift + usize::from(place))) {
            left[row] = l;
            right[row] = pivot * l;
            self.mass[row] += (pivot * l * l).abs();
        }
    }
}
