//! Applies a panel to the rest of its front: `A -= L W'` on the lower triangle.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use pulp::Simd;
use rayon::prelude::*;

use super::front::Front;
use super::{Context, Halt, Tally};
use crate::simd::{Disjoint, load, opaque, prefetch, store};

/// The order of the remaining matrix from which `faer`'s packing pays.
const LARGE: usize = 192;

/// The columns of one register tile.
const TILE: usize = 4;

/// The columns that one call of `faer` updates.
const STRIPE: usize = 96;

/// The operations from which an update is shared between threads.
const PARALLEL_FLOPS: usize = 3_000_000;

/// The `width` columns of `L` and of `W = L D` in one update. Both lie in the front's buffer and have its stride.
#[derive(Clone, Copy)]
pub(super) struct Panel {
    pub(super) l: *mut f64,
    pub(super) w: *mut f64,
    pub(super) width: usize,
}

impl Front<'_> {
    /// The columns `start..end` of `L`, with theirs in `work`.
    #[inline(always)]
    pub(super) fn panel(&self, start: usize, end: usize) -> Panel {
        Panel { l: self.matrix.wrapping_add(start * self.stride), w: self.work, width: end - start }
    }

    /// Like `update`, if each column of the panel is nearly empty in `L` or in `W`. Returns whether it was.
    ///
    /// That holds for the 2x2 pivots of sparse equalities, which thus remove variables from a dense Hessian in
    /// linear time each.
    #[inline(always)]
    pub(super) fn update_sparse(&mut self, panel: Panel, end: usize) -> bool {
        let rest = self.size - end;
        if rest < 100 {
            return false;
        }
        // SAFETY: the panel is not written here.
        let column =
            |of: *mut f64, t: usize| unsafe { std::slice::from_raw_parts(of.add(t * self.stride + end), rest) };
        // The entries of the sparse columns, each with the dense column that it multiplies.
        let (mut in_l, mut in_w) = (Vec::new(), Vec::new());
        for t in 0..panel.width {
            let (l, w) = (column(panel.l, t), column(panel.w, t));
            if !(list_if_sparse(w, l, &mut in_w) || list_if_sparse(l, w, &mut in_l)) {
                return false;
            }
        }
        in_l.sort_by_key(|&(i, ..)| std::cmp::Reverse(i));
        // SAFETY: column `end + j` is within the front, from row `end` on, and only one is borrowed at a time.
        let target = |j: usize| unsafe { std::slice::from_raw_parts_mut(self.at(end, end + j), rest) };
        for (j, w, l) in in_w {
            target(j)[j..].iter_mut().zip(&l[j..]).for_each(|(entry, l)| *entry -= l * w);
        }
        for j in 0..rest {
            let target = target(j);
            while in_l.last().is_some_and(|&(i, ..)| i < j) {
                in_l.pop();
            }
            for &(i, l, w) in &in_l {
                prefetch(&target[i], 4 * self.stride as isize);
                target[i] -= l * w[j];
            }
        }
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
            Ok(())
        } else if rest < LARGE {
            self.update_in_registers(simd, panel, end);
            Ok(())
        } else {
            self.update_in_stripes(panel, end, context)
        }
    }

    #[inline(always)]
    fn update_in_registers<S: Simd>(&mut self, simd: S, panel: Panel, end: usize) {
        let lanes = S::F64_LANES;
        let mut column = end;
        while column < self.size {
            let mut row = column / lanes * lanes;
            // SAFETY: each tile's last vector starts below `size`, and its columns end within the slack.
            unsafe {
                while row + 2 * lanes < self.size {
                    self.tile::<S, 3>(simd, panel, row, column);
                    row += 3 * lanes;
                }
                if row + lanes < self.size {
                    self.tile::<S, 2>(simd, panel, row, column);
                } else if row < self.size {
                    self.tile::<S, 1>(simd, panel, row, column);
                }
            }
            column += TILE;
        }
    }

    #[inline(always)]
    unsafe fn tile<S: Simd, const N: usize>(&self, simd: S, panel: Panel, row: usize, column: usize) {
        let lanes = S::F64_LANES;
        // SAFETY: the caller keeps the tile within the front; `work` has a column after the panel to overrun into.
        unsafe {
            let mut sums = [[simd.splat_f64s(0.0); N]; TILE];
            let (mut l, mut w, mut t) = (panel.l.add(row), panel.w.add(column), 0);
            while t < panel.width {
                let mut left = [simd.splat_f64s(0.0); N];
                for v in 0..N {
                    left[v] = load::<S>(l.add(v * lanes));
                }
                for c in 0..TILE {
                    let right = simd.splat_f64s(*w.add(c));
                    for v in 0..N {
                        sums[c][v] = simd.mul_add_e_f64s(left[v], right, sums[c][v]);
                    }
                }
                (l, w, t) = (l.add(self.stride), w.add(self.stride), opaque(t + 1));
            }
            for c in 0..TILE {
                for v in 0..N {
                    let target = self.at(row + v * lanes, column + c);
                    store::<S>(target, simd.sub_f64s(load::<S>(target), sums[c][v]));
                }
            }
        }
    }

    #[inline(never)]
    fn update_in_stripes(&mut self, panel: Panel, end: usize, context: &Context) -> Result<(), Halt> {
        let (size, stride, width) = (self.size, self.stride, panel.width);
        let [matrix, l, w] = [self.matrix, panel.l, panel.w].map(Disjoint::new);
        let flops = width * (size - end) * (size - end);
        let stopped = AtomicBool::new(false);
        let stripe = |number: usize| {
            if flops > super::POLL_FLOPS && (stopped.load(Relaxed) || (context.stop)()) {
                return stopped.store(true, Relaxed);
            }
            let first = end + number * STRIPE;
            let (columns, rows) = (STRIPE.min(size - first), size - first);
            // SAFETY: all three lie within the front. Stripes write different columns, none of them in the panel.
            let (target, l, w) = unsafe {
                (
                    MatMut::from_raw_parts_mut(
                        matrix.get().add(first * stride + first),
                        rows,
                        columns,
                        1,
                        stride as isize,
                    ),
                    MatRef::from_raw_parts(l.get().add(first), rows, width, 1, stride as isize),
                    MatRef::from_raw_parts(w.get().add(first), width, columns, stride as isize, 1),
                )
            };
            let ((square, below), (l_square, l_below)) = (target.split_at_row_mut(columns), l.split_at_row(columns));
            let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
            triangular::matmul(square, lower, Accum::Add, l_square, full, w, full, -1.0, Par::Seq);
            matmul(below, Accum::Add, l_below, w, -1.0, Par::Seq);
        };
        let stripes = 0..(size - end).div_ceil(STRIPE);
        if context.parallel && flops > PARALLEL_FLOPS && rayon::current_num_threads() > 1 {
            stripes.into_par_iter().with_max_len(1).for_each(stripe);
        } else {
            stripes.for_each(stripe);
        }
        if stopped.into_inner() { Err(Halt::Failed(crate::Error::Stopped)) } else { Ok(()) }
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
