//! Forward and backward substitution through one segment.
//!
//! A front's rows are gathered into a dense vector, and its columns are applied a strip at a time. Vector loops
//! overrun a column into the finite values that follow it; those meet zeros or land in padding.

use pulp::{Simd, WithSimd};

use super::assemble::factor_len;
use super::store::Store;
use crate::analysis::{Plan, Segment};
use crate::simd::{Disjoint, load, opaque, store};

/// The columns of `L` that are stored and applied together.
pub(super) const STRIP: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    /// `x := inverse(D) inverse(L) x`.
    Forward,
    /// `x := inverse(L') x`.
    Backward,
}

impl Store {
    /// # Safety
    /// The segment must have been factored completely. `x` must have all of the plan's slots, and no other thread
    /// may use this segment's.
    pub(super) unsafe fn substitute(&mut self, plan: &Plan, segment: &Segment, direction: Direction, x: Disjoint) {
        pulp::Arch::new().dispatch(Sweep { store: self, plan, segment, direction, x: x.get() });
    }
}

struct Sweep<'a> {
    store: &'a mut Store,
    plan: &'a Plan,
    segment: &'a Segment,
    direction: Direction,
    x: *mut f64,
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        // SAFETY: the promise made to `substitute`. The buffer held each front, so it can hold two of its columns.
        unsafe {
            if self.direction == Direction::Forward {
                self.leaves_forward();
                self.fronts_forward(simd);
            } else {
                self.fronts_backward(simd);
                self.leaves_backward();
            }
        }
    }
}

/// Calls a strip function with its width as a constant.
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

impl Sweep<'_> {
    #[inline(always)]
    unsafe fn leaves_forward(&mut self) {
        let (leaves, x) = (&self.plan.leaves, self.x);
        let slots = &leaves.slot[self.segment.leaf_entries.clone()];
        let mut k = 0;
        for (leaf, inverse) in self.segment.leaves.clone().zip(&self.store.leaf_inverse) {
            let end = leaves.starts[leaf + 1] as usize - self.segment.leaf_entries.start;
            // SAFETY: the slots are this segment's, and `end` is within its entries.
            unsafe {
                let own = x.add(leaves.index[leaf] as usize);
                let value = *own;
                *own = value * inverse;
                while k < end {
                    *x.add(*slots.get_unchecked(k) as usize) -= self.store.leaf_values.get_unchecked(k) * value;
                    k = opaque(k + 1);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn leaves_backward(&mut self) {
        let (leaves, x) = (&self.plan.leaves, self.x);
        let slots = &leaves.slot[self.segment.leaf_entries.clone()];
        let mut k = 0;
        for leaf in self.segment.leaves.clone() {
            let end = leaves.starts[leaf + 1] as usize - self.segment.leaf_entries.start;
            // SAFETY: the slots are this segment's, and `end` is within its entries.
            unsafe {
                let mut sum = 0.0;
                while k < end {
                    sum += self.store.leaf_values.get_unchecked(k) * *x.add(*slots.get_unchecked(k) as usize);
                    k = opaque(k + 1);
                }
                *x.add(leaves.index[leaf] as usize) -= sum;
            }
        }
    }

    #[inline(always)]
    unsafe fn fronts_forward<S: Simd>(&mut self, simd: S) {
        let (x, dense) = (self.x, self.store.buffer.as_mut_ptr());
        let (mut values, mut rows) = (self.store.values.as_ptr(), self.store.rows.as_ptr());
        for shape in &self.store.shapes {
            let (pivots, size) = (shape.pivots as usize, shape.size as usize);
            // SAFETY: the shapes describe `values` and `rows`, whose slots are this segment's.
            unsafe {
                let mut i = 0;
                while i < size {
                    *dense.add(i) = *x.add(*rows.add(i) as usize);
                    i = opaque(i + 1);
                }
                let (mut l, mut first) = (values.add(2 * pivots), 0);
                while first < pivots {
                    let width = STRIP.min(pivots - first);
                    with_width!(width, strip_forward, simd, l, dense.add(first), size - first - width);
                    l = l.add(factor_len(width, size - first));
                    first += width;
                }
                let (mut carry, mut i) = (0.0, 0);
                *dense.add(size) = 0.0;
                while i < pivots {
                    let (diagonal, coupling, own) = (*values.add(2 * i), *values.add(2 * i + 1), *dense.add(i));
                    *x.add(*rows.add(i) as usize) = diagonal * own + coupling * *dense.add(i + 1) + carry;
                    (carry, i) = (coupling * own, opaque(i + 1));
                }
                while i < size {
                    *x.add(*rows.add(i) as usize) = *dense.add(i);
                    i = opaque(i + 1);
                }
                (values, rows) = (l, rows.add(size));
            }
        }
    }

    #[inline(always)]
    unsafe fn fronts_backward<S: Simd>(&mut self, simd: S) {
        let (x, dense) = (self.x, self.store.buffer.as_mut_ptr());
        // SAFETY: the shapes describe `values` and `rows`, whose slots are this segment's.
        unsafe {
            let (mut l, mut rows) =
                (self.store.values.as_ptr().add(self.store.used), self.store.rows.as_ptr_range().end);
            for shape in self.store.shapes.iter().rev() {
                let (pivots, size) = (shape.pivots as usize, shape.size as usize);
                rows = rows.sub(size);
                store::<S>(dense.add(size), simd.splat_f64s(0.0));
                let mut i = 0;
                while i < size {
                    *dense.add(i) = *x.add(*rows.add(i) as usize);
                    i = opaque(i + 1);
                }
                let mut end = pivots;
                while end > 0 {
                    let first = (end - 1) / STRIP * STRIP;
                    l = l.sub(factor_len(end - first, size - first));
                    with_width!(end - first, strip_backward, simd, l, dense.add(first), size - end, x, rows.add(first));
                    end = first;
                }
                l = l.sub(2 * pivots);
            }
        }
    }
}

/// Applies a strip of `W` columns at `l` to the `W + below` values at `dense`.
#[inline(always)]
unsafe fn strip_forward<S: Simd, const W: usize>(simd: S, mut l: *const f64, dense: *mut f64, below: usize) {
    // SAFETY: the strip and the vector are both followed by a vector's worth of padding.
    unsafe {
        let mut own = dense.cast::<[f64; W]>().read();
        for j in 0..W {
            for i in j + 1..W {
                own[i] -= *l * own[j];
                l = l.add(1);
            }
        }
        dense.cast::<[f64; W]>().write(own);
        let mut i = 0;
        while i < below {
            let mut sum = simd.mul_f64s(load::<S>(l.add(i)), simd.splat_f64s(own[0]));
            for j in 1..W {
                sum = simd.mul_add_e_f64s(load::<S>(l.add(j * below + i)), simd.splat_f64s(own[j]), sum);
            }
            store::<S>(dense.add(W + i), simd.sub_f64s(load::<S>(dense.add(W + i)), sum));
            i = opaque(i + S::F64_LANES);
        }
    }
}

/// Applies the transpose of a strip, and also writes its `W` results to their `slots` in `x`.
#[inline(always)]
unsafe fn strip_backward<S: Simd, const W: usize>(
    simd: S,
    l: *const f64,
    dense: *mut f64,
    below: usize,
    x: *mut f64,
    slots: *const u32,
) {
    // SAFETY: the strip is followed by a vector's worth of finite values, and the dense vector by as many zeros.
    unsafe {
        let mut l = l.add(W * (W - 1) / 2);
        let (mut sums, mut i) = ([simd.splat_f64s(0.0); W], 0);
        while i < below {
            let known = load::<S>(dense.add(W + i));
            for j in 0..W {
                sums[j] = simd.mul_add_e_f64s(load::<S>(l.add(j * below + i)), known, sums[j]);
            }
            i = opaque(i + S::F64_LANES);
        }
        let mut own = [0.0; W];
        for j in (0..W).rev() {
            own[j] = *dense.add(j) - simd.reduce_sum_f64s(sums[j]);
            for i in (j + 1..W).rev() {
                l = l.sub(1);
                own[j] -= *l * own[i];
            }
            *dense.add(j) = own[j];
            *x.add(*slots.add(j) as usize) = own[j];
        }
    }
}
