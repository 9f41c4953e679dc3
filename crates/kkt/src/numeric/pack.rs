//! Copies the factor and the contribution out of a front, without their padding.
//!
//! Copies go by whole vectors and overrun into what is written next. Only the end of a job's range is exact.

use pulp::Simd;

use super::front::Front;
use super::jobs::in_jobs;
use crate::simd::{PAD, copy_padded, opaque, prefetch, read, write};

/// The columns of `L` that are stored and applied together.
pub(super) const STRIP: usize = 8;
/// How far ahead of its use the factor is fetched, in doubles.
pub(super) const AHEAD: usize = 512;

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

/// Calls a strip function with its width, at most `STRIP`, as a constant.
macro_rules! with_width {
    ($width:expr, $function:ident, $($argument:expr),*) => {
        match $width {
            1 => $function::<S, 1>($($argument),*),
            2 => $function::<S, 2>($($argument),*),
            3 => $function::<S, 3>($($argument),*),
            4 => $function::<S, 4>($($argument),*),
            5 => $function::<S, 5>($($argument),*),
            6 => $function::<S, 6>($($argument),*),
            7 => $function::<S, 7>($($argument),*),
            _ => $function::<S, STRIP>($($argument),*),
        }
    };
}

pub(super) use with_width;

impl Front<'_> {
    /// Packs the first `pivots` columns of `L` in strips, each in the order in which a solve reads it: a strict
    /// lower triangle by columns, then the rows below, a vector of them at a time, by columns.
    #[inline(always)]
    pub(super) fn store_factor<S: Simd>(&self, simd: S, pivots: usize, into: &mut [f64]) {
        assert!(pivots <= self.size);
        let len = factor_len(pivots, self.size);
        in_jobs(
            simd,
            self.job_columns(),
            (0..pivots, into),
            |j| factor_len(j, self.size),
            #[inline(always)]
            |columns, part| {
                let mut to = 0;
                let mut first = columns.start;
                while first < columns.end {
                    let exact = first + STRIP == columns.end && columns.end < pivots;
                    to = with_width!(columns.end - first, store_strip, self, first, part, to, exact);
                    first += STRIP;
                }
            },
        );
        into[len..len + PAD].fill(0.0);
    }

    /// Packs the contribution block that is left after `pivots` eliminations.
    #[inline(always)]
    pub(super) fn store_contribution<S: Simd>(&self, simd: S, pivots: usize, into: &mut [f64]) {
        assert!(pivots <= self.size);
        let order = self.size - pivots;
        copy_padded::<S>(&self.mass[pivots..], into, order);
        in_jobs(
            simd,
            self.job_columns(),
            (0..order, into),
            |j| order + j + factor_len(j, order),
            #[inline(always)]
            |columns, part| {
                let is_last = columns.end == order;
                let len = columns.len() + factor_len(columns.end, order) - factor_len(columns.start, order);
                let mut to = part[..len + if is_last { PAD } else { 0 }].as_mut_ptr();
                for j in columns.clone() {
                    // SAFETY: the diagonal is the front's, which has a further column. Only the last job has room for a
                    // whole overrun, so the others copy their last columns exactly.
                    unsafe {
                        let from = self.matrix.as_ptr().add(self.at(pivots + j, pivots + j));
                        if !is_last && j + PAD >= columns.end {
                            to.copy_from_nonoverlapping(from, order - j);
                        } else {
                            let mut i = 0;
                            while i < order - j {
                                write::<S>(to.add(i), read::<S>(from.add(i)));
                                i = opaque(i + S::F64_LANES);
                            }
                        }
                        to = to.add(order - j);
                    }
                }
            },
        );
    }
}

/// Packs the strip of `W` columns from `first` on at `into[to]`, and returns its end. An `exact` strip writes nothing after that.
#[inline(always)]
fn store_strip<S: Simd, const W: usize>(
    front: &Front,
    first: usize,
    into: &mut [f64],
    mut to: usize,
    exact: bool,
) -> usize {
    let corner = &front.matrix[front.at(first, first)..];
    let stride = front.stride;
    let size = front.size - first;
    assert!((W - 1) * stride + size + PAD <= corner.len());
    assert!(to + factor_len(W, size) + if exact { 0 } else { S::F64_LANES } <= into.len());
    for j in 0..W - 1 {
        let mut i = j + 1;
        while i < W {
            // SAFETY: as checked above. The triangle of an exact strip has a row below it, which takes its overrun.
            unsafe {
                write::<S>(into.as_mut_ptr().add(to + i - j - 1), read::<S>(corner.as_ptr().add(j * stride + i)))
            };
            i += S::F64_LANES;
        }
        to += W - j - 1;
    }
    let mut row = W;
    while row < size {
        let rows = S::F64_LANES.min(size - row);
        if exact && row + S::F64_LANES >= size {
            (0..W).for_each(|j| into[to + j * rows..][..rows].copy_from_slice(&corner[j * stride + row..][..rows]));
            return to + W * rows;
        }
        for j in 0..W {
            prefetch(into.as_ptr(), (to + AHEAD) as isize);
            // SAFETY: as checked above. Only the last vector of rows can overrun, and an exact strip has copied that.
            unsafe { write::<S>(into.as_mut_ptr().add(to), read::<S>(corner.as_ptr().add(j * stride + row))) };
            to += rows;
        }
        row = opaque(row + S::F64_LANES);
    }
    to
}
