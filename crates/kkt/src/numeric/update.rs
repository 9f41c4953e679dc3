//! Applies a panel to the rest of its front: `A -= L W'` on the lower triangle.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use pulp::Simd;

use super::front::{Front, JOB_COLUMNS, spread};
use super::{Context, Halt, Tally};
use crate::simd::{Disjoint, load, opaque, prefetch, store};

/// The order of the remaining matrix from which a panel outgrows the cache, so that `faer`'s packing pays.
const LARGE: usize = 1600;

/// The columns that one job updates.
const STRIPE: usize = 48;
const PACKED_STRIPE: usize = 144;

/// The operations from which an update is shared between threads.
const PARALLEL_FLOPS: usize = 3_000_000;

/// The `width` columns of `L` and of `W = L D` in one update. Both lie in the front's buffer and have its stride.
#[derive(Clone, Copy)]
pub(super) struct Panel {
    pub(super) l: Disjoint,
    pub(super) w: Disjoint,
    pub(super) width: usize,
}

impl Front<'_> {
    /// The columns `start..end` of `L`, with theirs in `work`.
    #[inline(always)]
    pub(super) fn panel(&self, start: usize, end: usize) -> Panel {
        Panel {
            l: Disjoint::new(self.matrix.wrapping_add(start * self.stride)),
            w: Disjoint::new(self.work),
            width: end - start,
        }
    }

    /// Like `update`, if each column of the panel is nearly empty in `L` or in `W`. Returns whether it was.
    ///
    /// That holds for the 2x2 pivots of sparse equalities, which thus remove variables from a dense Hessian in
    /// linear time each.
    #[inline(always)]
    pub(super) fn update_sparse<S: Simd>(&mut self, simd: S, panel: Panel, end: usize) -> bool {
        let rest = self.size - end;
        if rest < 100 {
            return false;
        }
        // SAFETY: the panel is not written here.
        let column =
            |of: Disjoint, t: usize| unsafe { std::slice::from_raw_parts(of.get().add(t * self.stride + end), rest) };
        // The entries of the sparse columns, each with the dense column that it multiplies.
        let (mut in_l, mut in_w) = (Vec::new(), Vec::new());
        for t in 0..panel.width {
            let (l, w) = (column(panel.l, t), column(panel.w, t));
            if !(list_if_sparse(w, l, &mut in_w) || list_if_sparse(l, w, &mut in_l)) {
                return false;
            }
        }
        in_l.sort_by_key(|&(i, ..)| std::cmp::Reverse(i));
        self.in_jobs(
            simd,
            rest,
            JOB_COLUMNS,
            #[inline(always)]
            |columns| {
                // SAFETY: column `end + j` is within the front, from row `end` on. A job borrows only its own columns, one
                // at a time.
                let target = |j: usize| unsafe { std::slice::from_raw_parts_mut(self.at(end, end + j), rest) };
                for &(j, w, l) in in_w.iter().filter(|(j, ..)| columns.contains(j)) {
                    target(j)[j..].iter_mut().zip(&l[j..]).for_each(|(entry, l)| *entry -= l * w);
                }
                for j in columns {
                    let target = target(j);
                    for &(i, l, w) in in_l.iter().take_while(|&&(i, ..)| i >= j) {
                        prefetch(&target[i], 4 * self.stride as isize);
                        target[i] -= l * w[j];
                    }
                }
            },
        );
        true
    }

    /// Subtracts the panel from the columns from `end` on.
    #[inline(always)]
    pub(super) fn update<S: Simd>(
        &mut self,
        simd: S,
        panel: Panel,
        end: usize,
        context: &Context,
        tally: &mut Tally,
    ) -> Result<(), Halt> {
        let rest = self.size - end;
        tally.progress((panel.width + 1) * (rest + panel.width) * (rest + 8), context)?;
        if panel.width == 0 {
            return Ok(());
        }
        if rest < STRIPE {
            self.update_columns::<S, 4>(simd, panel, end..self.size);
            return Ok(());
        }
        let flops = panel.width * rest * rest;
        let packed = rest >= LARGE || (S::F64_LANES < 4 && rest >= PACKED_STRIPE);
        let stopped = AtomicBool::new(false);
        let parallel = context.parallel && flops > PARALLEL_FLOPS && rayon::current_num_threads() > 1;
        spread(parallel, rest, if packed { PACKED_STRIPE } else { STRIPE }, &|stripe| {
            let columns = end + stripe.start..end + stripe.end;
            if packed && (stopped.load(Relaxed) || (context.stop)()) {
                stopped.store(true, Relaxed);
            } else if packed {
                self.update_packed(panel, columns);
            } else if S::REGISTER_COUNT >= 32 {
                simd.vectorize(
                    #[inline(always)]
                    || self.update_columns::<S, 8>(simd, panel, columns),
                );
            } else {
                simd.vectorize(
                    #[inline(always)]
                    || self.update_columns::<S, 4>(simd, panel, columns),
                );
            }
        });
        if stopped.into_inner() { Err(crate::Error::Stopped.into()) } else { Ok(()) }
    }

    /// Updates `columns`, which end at the front's end or after a multiple of `C`, in tiles of `C` columns.
    #[inline(always)]
    fn update_columns<S: Simd, const C: usize>(&self, simd: S, panel: Panel, columns: Range<usize>) {
        let lanes = S::F64_LANES;
        // Rows are outermost, so that a tile's rows of `L` stay in the first cache.
        let mut row = columns.start / lanes * lanes;
        while row < self.size {
            let mut column = columns.start;
            while column < columns.end.min(row + 3 * lanes) {
                let first = row.max(column / lanes * lanes);
                // SAFETY: each tile's last vector starts below `size`, and its columns end within the slack.
                unsafe {
                    match (self.size.min(row + 3 * lanes) - first).div_ceil(lanes) {
                        1 => self.tile::<S, 1, C>(simd, panel, first, column),
                        2 => self.tile::<S, 2, C>(simd, panel, first, column),
                        _ => self.tile::<S, 3, C>(simd, panel, first, column),
                    }
                }
                column += C;
            }
            row += 3 * lanes;
        }
    }

    /// Updates `N` vectors of rows in `C` columns, in registers.
    #[inline(always)]
    unsafe fn tile<S: Simd, const N: usize, const C: usize>(&self, simd: S, panel: Panel, row: usize, column: usize) {
        let (lanes, stride) = (S::F64_LANES, self.stride);
        // SAFETY: the caller keeps the tile within the front; the buffer goes on after the panel.
        unsafe {
            let corner = self.at(row, column);
            if C > 4 {
                (0..C * N).for_each(|k| prefetch(corner, (k / N * stride + k % N * lanes) as isize));
            }
            let mut sums = [[simd.splat_f64s(0.0); N]; C];
            let (mut l, mut w, mut t) = (panel.l.get().add(row), panel.w.get().add(column), 0);
            while t < panel.width {
                let mut left = [simd.splat_f64s(0.0); N];
                for v in 0..N {
                    left[v] = load::<S>(l.add(v * lanes));
                }
                for c in 0..C {
                    let right = simd.splat_f64s(*w.add(c));
                    for v in 0..N {
                        sums[c][v] = simd.mul_add_e_f64s(left[v], right, sums[c][v]);
                    }
                }
                (l, w, t) = (l.add(stride), w.add(stride), opaque(t + 1));
            }
            for c in 0..C {
                for v in 0..N {
                    let target = corner.add(c * stride + v * lanes);
                    store::<S>(target, simd.sub_f64s(load::<S>(target), sums[c][v]));
                }
            }
        }
    }

    fn update_packed(&self, panel: Panel, columns: Range<usize>) {
        let (first, count, rows, stride) =
            (columns.start, columns.len(), self.size - columns.start, self.stride as isize);
        // SAFETY: all three lie within the front. Jobs write different columns, none of them in the panel.
        let (target, l, w) = unsafe {
            (
                MatMut::from_raw_parts_mut(self.at(first, first), rows, count, 1, stride),
                MatRef::from_raw_parts(panel.l.get().add(first), rows, panel.width, 1, stride),
                MatRef::from_raw_parts(panel.w.get().add(first), panel.width, count, stride, 1),
            )
        };
        let ((square, below), (l_square, l_below)) = (target.split_at_row_mut(count), l.split_at_row(count));
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(square, lower, Accum::Add, l_square, full, w, full, -1.0, Par::Seq);
        matmul(below, Accum::Add, l_below, w, -1.0, Par::Seq);
    }
}

/// If few entries of `column` are nonzero, appends them to `list`, each with `other`, and returns true.
#[inline(always)]
fn list_if_sparse<'a>(column: &[f64], other: &'a [f64], list: &mut Vec<(usize, f64, &'a [f64])>) -> bool {
    let nonzeros = |values: &[f64]| values.iter().map(|&value| usize::from(value != 0.0)).sum::<usize>();
    if nonzeros(column) > column.len() / 32 {
        return false;
    }
    for (number, chunk) in column.chunks(32).enumerate().filter(|(_, chunk)| nonzeros(chunk) > 0) {
        let entries = (32 * number..).zip(chunk).filter(|&(_, &value)| value != 0.0);
        list.extend(entries.map(|(i, &value)| (i, value, other)));
    }
    true
}
