//! Moves numbers into and out of a front.
//!
//! Delayed rows come first in a front, so the planned rows are shifted by their number.

use pulp::Simd;

use super::front::{Front, panel_width};
use super::solve::STRIP;
use super::update::Panel;
use crate::analysis::Entry;
use crate::simd::{PAD, copy_padded, opaque};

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

    /// Adds a child's contribution, whose rows go to the ascending `places`.
    ///
    /// # Safety
    /// The places must be rows of the front, and `data` at least `contribution_len(places.len())` long.
    #[inline(always)]
    pub(super) unsafe fn add_contribution(&mut self, data: &[f64], places: &[u32]) {
        let order = places.len();
        // SAFETY: the caller's promise.
        unsafe {
            let mut from = data.as_ptr();
            for column in 0..=order {
                let (target, first) = match column.checked_sub(1) {
                    None => (self.mass, 0),
                    Some(j) => (self.at(0, *places.get_unchecked(j) as usize), j),
                };
                let mut i = first;
                while i < order {
                    *target.add(*places.get_unchecked(i) as usize) += *from;
                    (from, i) = (from.add(1), opaque(i + 1));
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
    fn leaf_capacity(&self) -> usize {
        panel_width(self.size).min(self.size) / 2
    }

    /// The first `width` leaves placed by `spread`.
    #[inline(always)]
    pub(super) fn leaf_panel(&self, width: usize) -> Panel {
        Panel { l: self.work, w: self.work.wrapping_add(self.leaf_capacity() * self.stride), width }
    }

    /// Like `condense` for a leaf that fills much of the front: makes it column `number` of the leaf panel.
    /// Returns whether that panel is full.
    ///
    /// # Safety
    /// As for `condense`, and the panel must have room.
    #[inline(always)]
    pub(super) unsafe fn spread(&mut self, number: usize, pivot: f64, l: &[f64], places: &[u16], shift: usize) -> bool {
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
        number + 1 == self.leaf_capacity()
    }

    /// Packs the first `pivots` columns of `L` in strips: a strict lower triangle by columns, then the rectangle
    /// below it by columns. `inverse` shows the 2x2 pivots, inside which `L` is zero.
    #[inline(always)]
    pub(super) fn store_factor<S: Simd>(&self, inverse: &[[f64; 2]], into: &mut [f64]) {
        let pivots = inverse.len();
        assert!(pivots <= self.size && into.len() >= factor_len(pivots, self.size) + PAD);
        let mut to = into.as_mut_ptr();
        // SAFETY: exactly `factor_len` values are written, with an overrun of less than `PAD` on both sides.
        unsafe {
            let mut first = 0;
            while first < pivots {
                let end = pivots.min(first + STRIP);
                for j in first..end {
                    copy_padded::<S>(self.at(j + 1, j), to, end - j - 1);
                    if inverse[j][1].to_bits() != 0 {
                        *to = 0.0;
                    }
                    to = to.add(end - j - 1);
                }
                for j in first..end {
                    copy_padded::<S>(self.at(end, j), to, self.size - end);
                    to = to.add(self.size - end);
                }
                if inverse[end - 1][1].to_bits() != 0 {
                    *to.sub(self.size - end) = 0.0;
                }
                first = end;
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
