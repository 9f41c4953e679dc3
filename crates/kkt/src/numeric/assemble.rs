//! Moves numbers into and out of a front.
//!
//! Delayed rows come first in a front, so the planned rows are shifted by their number.

use pulp::Simd;

use super::front::{Front, panel_width};
use super::solve::{AHEAD, STRIP, with_width};
use super::update::Panel;
use crate::analysis::Entry;
use crate::simd::{PAD, copy_padded, load, opaque, prefetch, rows_from, store};

/// The values in the contribution of `order` rows: their masses, then the lower triangle by columns.
#[inline(always)]
pub(super) const fn contribution_len(order: usize) -> usize {
    order * (order + 3) / 2
}

/// The values of `L` in the first `pivots` columns of a front, below the diagonal.
#[inline(always)]
pub(super) const fn factor_len(pivots: usize, size: usize) -> usize {
    pivots * size - pivots * (pivots + 1) / 2
}

/// Consecutive rows of a contribution that land in one aligned vector of the parent.
#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    /// The parent's row, and the contribution's, that correspond to the vector's first lane.
    target: u32,
    source: i32,
    /// The contribution's row after the run.
    end: u32,
    /// The run's first lane, and the one after its last.
    lanes: [u8; 2],
}

#[inline(always)]
fn find_runs<S: Simd>(places: &[u32], runs: &mut Vec<Run>) {
    runs.clear();
    let mut i = 0;
    while i < places.len() {
        let (first, lane) = (i, places[i] as usize % S::F64_LANES);
        let most = places.len().min(first + S::F64_LANES - lane);
        i = if (places[most - 1] - places[first]) as usize == most - 1 - first { most } else { first + 1 };
        while i < most && places[i] == places[i - 1] + 1 {
            i += 1;
        }
        let lanes = [lane as u8, (lane + i - first) as u8];
        runs.push(Run {
            target: places[first] - lane as u32,
            source: first as i32 - lane as i32,
            end: i as u32,
            lanes,
        });
    }
}

/// Adds the runs of `N` columns, each given by the address of its row 0.
#[inline(always)]
unsafe fn add_runs<S: Simd, const N: usize>(simd: S, from: [*const f64; N], to: [*mut f64; N], runs: &[Run]) {
    for run in runs {
        let [first, end] = run.lanes;
        let mask = simd.xor_f64s(rows_from::<S>(first.into(), 0), rows_from::<S>(end.into(), 0));
        for c in 0..N {
            // SAFETY: see `add_contribution`.
            unsafe {
                let (added, to) = (load::<S>(from[c].offset(run.source as isize)), to[c].add(run.target as usize));
                store::<S>(to, simd.add_f64s(load::<S>(to), simd.and_f64s(added, mask)));
            }
        }
    }
}

impl Front<'_> {
    /// Writes the matrix's own entries into a front that is still zero.
    ///
    /// # Safety
    /// The entries must be those planned for this front, and `values` those of the planned pattern.
    #[inline(always)]
    pub(super) unsafe fn set_entries(&mut self, entries: &[Entry], values: &[f64], shift: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            let corner = self.at(shift, shift);
            for entry in entries {
                let place = usize::from(entry.column) * self.stride + usize::from(entry.row);
                *corner.add(opaque(place)) = *values.get_unchecked(entry.source as usize);
            }
        }
    }

    /// Adds a child's contribution, which starts at `stack[start]`. Its rows go to the ascending `places`.
    ///
    /// # Safety
    /// The places must be rows of the front. The stack must have `PAD` values before and after the contribution.
    #[inline(always)]
    pub(super) unsafe fn add_contribution<S: Simd>(
        &mut self,
        simd: S,
        stack: &[f64],
        start: usize,
        places: &[u32],
        runs: &mut Vec<Run>,
    ) {
        let order = places.len();
        find_runs::<S>(places, runs);
        // SAFETY: the caller's promise. Rows above a column's diagonal are read from the column before it.
        unsafe {
            let mass = stack.as_ptr().add(start);
            add_runs(simd, [mass], [self.mass], runs);
            let source = |j: usize| mass.add((j + 1) * order - j * (j + 1) / 2);
            let target = |j: usize| self.at(0, *places.get_unchecked(j) as usize);
            let (mut j, mut first) = (0, 0);
            while j < order {
                while runs.get_unchecked(first).end as usize <= j {
                    first += 1;
                }
                let runs = runs.get_unchecked(first..);
                if j + 4 <= order {
                    let from = [source(j), source(j + 1), source(j + 2), source(j + 3)];
                    add_runs(simd, from, [target(j), target(j + 1), target(j + 2), target(j + 3)], runs);
                    j += 4;
                } else {
                    add_runs(simd, [source(j)], [target(j)], runs);
                    j += 1;
                }
            }
        }
    }

    /// Subtracts `pivot * l * l'`, where the multipliers `l` belong to the planned rows `places`.
    ///
    /// # Safety
    /// The places must be as many as the multipliers, and planned for this front.
    #[inline(always)]
    pub(super) unsafe fn condense(&mut self, pivot: f64, l: &[f64], places: &[u16], shift: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            let corner = self.at(shift, shift);
            for j in 0..l.len() {
                let column = usize::from(*places.get_unchecked(j));
                let (w, target) = (pivot * l[j], corner.add(column * self.stride));
                *self.mass.add(shift + column) += (w * l[j]).abs();
                let mut i = j;
                while i < l.len() {
                    *target.add(usize::from(*places.get_unchecked(i))) -= w * l[i];
                    i = opaque(i + 1);
                }
            }
        }
    }

    /// The number of leaves that `work` can hold for one update.
    #[inline(always)]
    pub(super) fn leaf_capacity(&self) -> usize {
        panel_width(self.size).min(self.size) / 2
    }

    /// The first `width` leaves placed by `spread`.
    #[inline(always)]
    pub(super) fn leaf_panel(&self, width: usize) -> Panel {
        Panel { l: self.work, w: self.work.wrapping_add(self.leaf_capacity() * self.stride), width }
    }

    /// Like `condense` for a leaf that fills much of the front: makes it column `number` of the leaf panel.
    ///
    /// # Safety
    /// As for `condense`, and the panel must have room.
    #[inline(always)]
    pub(super) unsafe fn spread(&mut self, number: usize, pivot: f64, l: &[f64], places: &[u16], shift: usize) {
        let panel = self.leaf_panel(0);
        // SAFETY: the caller's promise.
        unsafe {
            let (left, right) = (panel.l.add(number * self.stride), panel.w.add(number * self.stride));
            left.write_bytes(0, self.stride);
            right.write_bytes(0, self.stride);
            for (&l, row) in l.iter().zip(places.iter().map(|&place| shift + usize::from(place))) {
                (*left.add(row), *right.add(row)) = (l, pivot * l);
                *self.mass.add(row) += (pivot * l * l).abs();
            }
        }
    }

    /// Packs the first `pivots` columns of `L` in strips, each in the order in which a solve reads it: a strict
    /// lower triangle by columns, then the rows below, a vector of them at a time, by columns.
    #[inline(always)]
    pub(super) fn store_factor<S: Simd>(&self, pivots: usize, into: &mut [f64]) {
        assert!(pivots <= self.size && into.len() >= factor_len(pivots, self.size) + PAD);
        let (mut to, mut first) = (into.as_mut_ptr(), 0);
        // SAFETY: exactly `factor_len` values are written, with an overrun of less than `PAD` on both sides.
        unsafe {
            while first < pivots {
                to = with_width!(pivots - first, store_strip, self, first, to);
                first += STRIP;
            }
            to.write_bytes(0, PAD);
        }
    }

    /// Packs what is left after `pivots` eliminations.
    #[inline(always)]
    pub(super) fn store_contribution<S: Simd>(&self, pivots: usize, into: &mut [f64]) {
        assert!(pivots <= self.size && into.len() >= contribution_len(self.size - pivots) + PAD);
        let mut to = into.as_mut_ptr();
        // SAFETY: exactly `contribution_len` values are written, with an overrun of less than `PAD` on both sides.
        unsafe {
            copy_padded::<S>(self.mass.add(pivots), to, self.size - pivots);
            to = to.add(self.size - pivots);
            for j in pivots..self.size {
                copy_padded::<S>(self.at(j, j), to, self.size - j);
                to = to.add(self.size - j);
            }
        }
    }
}

/// Packs the strip of `W` columns from `first` on, and returns its end.
#[inline(always)]
unsafe fn store_strip<S: Simd, const W: usize>(front: &Front, first: usize, mut to: *mut f64) -> *mut f64 {
    // SAFETY: see `store_factor`.
    unsafe {
        for j in 0..W - 1 {
            for i in (j + 1..W).step_by(S::F64_LANES) {
                store::<S>(to.add(i - j - 1), load::<S>(front.at(first + i, first + j)));
            }
            to = to.add(W - j - 1);
        }
        let mut row = first + W;
        while row < front.size {
            let rows = S::F64_LANES.min(front.size - row);
            for j in 0..W {
                prefetch(to, AHEAD);
                store::<S>(to, load::<S>(front.at(row, first + j)));
                to = to.add(rows);
            }
            row = opaque(row + S::F64_LANES);
        }
        to
    }
}
