//! The factors of one segment, and the multifrontal loop that computes them.

use pulp::{Simd, WithSimd};

use super::assemble::{contribution_len, factor_len};
use super::front::Front;
use super::pivot::NOISY_DIAGONAL;
use super::{Context, Halt, Tally};
use crate::Error;
use crate::analysis::{FrontPlan, Segment, front_flops};
use crate::simd::{PAD, grow, larger, opaque, zeros};

/// The length from which leaves that fill a third of their front are applied together, as a panel.
const WIDE_LEAF: usize = 16;

/// The shape of a factored front. Its values are the inverse of `D`, two for each pivot, and then `L`.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) pivots: u32,
    pub(super) size: u32,
}

impl Shape {
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        2 * self.pivots as usize + factor_len(self.pivots as usize, self.size as usize)
    }
}

/// A contribution on the stack. Its rows are the delayed ones and then the planned ones.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub(super) delayed: usize,
    pub(super) order: usize,
    /// Where its values start on the stack, its slots in `Store::rows` and its planned places in `Plan::places`.
    pub(super) data: usize,
    pub(super) rows: usize,
    places: usize,
}

/// All buffers keep their size from one factorisation to the next.
#[derive(Default)]
pub(super) struct Store {
    pub(super) shapes: Vec<Shape>,
    /// The slots of each front's rows, pivots first.
    pub(super) rows: Vec<u32>,
    pub(super) values: Vec<f64>,
    pub(super) used: usize,
    /// Each leaf's inverse pivot and multipliers; one and zeros if it was delayed.
    pub(super) leaf_inverse: Vec<f64>,
    pub(super) leaf_values: Vec<f64>,
    pub(super) pending: Vec<Pending>,
    pub(super) stack: Vec<f64>,
    pub(super) tally: Tally,
    /// The current front, or the dense vector of a solve.
    pub(super) buffer: Vec<f64>,
    places: Vec<u32>,
    failed_leaves: Vec<usize>,
}

impl Store {
    pub(super) fn new(segment: &Segment) -> Result<Self, Error> {
        Ok(Self {
            values: zeros(segment.storage + segment.storage / 4 + 2 * PAD)?,
            leaf_inverse: vec![0.0; segment.leaves.len()],
            leaf_values: vec![0.0; segment.leaf_entries.len()],
            shapes: Vec::with_capacity(segment.fronts.len()),
            ..Self::default()
        })
    }

    /// Factors the segment, which may import from the `earlier` stores, and continues the count in `tally`.
    pub(super) fn factor(
        &mut self,
        context: &Context,
        segment: &Segment,
        earlier: &[Store],
        tally: Tally,
    ) -> Result<(), Halt> {
        self.shapes.clear();
        self.rows.clear();
        self.pending.clear();
        (self.used, self.tally) = (0, tally);
        pulp::Arch::new().dispatch(Run { store: self, context, segment, earlier })
    }
}

struct Run<'a> {
    store: &'a mut Store,
    context: &'a Context<'a>,
    segment: &'a Segment,
    earlier: &'a [Store],
}

impl WithSimd for Run<'_> {
    type Output = Result<(), Halt>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Self::Output {
        for front in &self.context.plan.fronts[self.segment.fronts.clone()] {
            self.factor_leaves(front);
            self.factor_front(simd, front)?;
        }
        Ok(())
    }
}

impl Run<'_> {
    /// Computes the multipliers of the front's leaves, and lists those whose pivot is too small.
    #[inline(always)]
    fn factor_leaves(&mut self, front: &FrontPlan) {
        let Context { plan, values, scale, max_growth, .. } = *self.context;
        let (store, leaves) = (&mut *self.store, &plan.leaves);
        store.failed_leaves.clear();
        for leaf in front.leaves.start as usize..front.leaves.end as usize {
            let (range, pivot) = (leaves.entries(leaf), values[leaves.diagonal[leaf] as usize]);
            let l = &mut store.leaf_values[range.start - self.segment.leaf_entries.start..][..range.len()];
            let (sources, slots) = (&leaves.source[range.clone()], &leaves.slot[range]);
            let (mut inverse, mut largest, mut k) = (1.0 / pivot, 0.0, 0);
            while k < l.len() {
                let value = values[sources[k] as usize];
                largest = larger(largest, value.abs() * scale[slots[k] as usize]);
                l[k] = value * inverse;
                k = opaque(k + 1);
            }
            let s = scale[leaves.index[leaf] as usize];
            if largest <= max_growth * pivot.abs() * s && pivot.abs() * s * s > NOISY_DIAGONAL && inverse.is_finite() {
                store.tally.inertia.count(pivot);
            } else {
                l.fill(0.0);
                inverse = 1.0;
                store.failed_leaves.push(leaf);
            }
            store.leaf_inverse[leaf - self.segment.leaves.start] = inverse;
        }
    }

    #[inline(always)]
    fn factor_front<S: Simd>(&mut self, simd: S, planned: &FrontPlan) -> Result<(), Halt> {
        let (context, store, earlier) = (self.context, &mut *self.store, self.earlier);
        let Context { plan, values, .. } = *context;
        let imports = &plan.imports[planned.imports.start as usize..planned.imports.end as usize];
        let first_child = store.pending.len() - planned.children as usize;

        // The rows: those delayed by children, then by leaves, then the planned ones.
        let first_row = store.rows.len();
        for import in imports {
            let from = &earlier[import.segment as usize];
            let child = from.pending[import.contribution as usize];
            store.rows.extend_from_slice(&from.rows[child.rows..][..child.delayed]);
        }
        for child in store.pending[first_child..].iter().filter(|child| child.delayed > 0) {
            store.rows.extend_from_within(child.rows..child.rows + child.delayed);
        }
        store.rows.extend(store.failed_leaves.iter().map(|&leaf| plan.leaves.index[leaf]));
        let shift = store.rows.len() - first_row;
        store.rows.extend_from_slice(&plan.rows[planned.rows..][..planned.size as usize]);
        let (size, summed) = (shift + planned.size as usize, shift + planned.pivots as usize);

        let mut front = Front::new(simd, &mut store.buffer, &mut store.rows[first_row..], summed, context.scale)?;
        // SAFETY: the front has the planned rows after `shift` others, which the children and failed leaves number
        // in the same order as above. `Factors::factor` checked the length of `values`.
        unsafe {
            front.set_entries(
                &plan.entries[planned.entries.start as usize..planned.entries.end as usize],
                values,
                shift,
            );
            if !context.mass.is_empty() {
                (shift..summed).for_each(|i| *front.mass.add(i) = context.mass[front.rows[i] as usize]);
            }
            let mut next = 0;
            for k in 0..imports.len() + planned.children as usize {
                let (stack, child) = match imports.get(k) {
                    Some(import) => {
                        let from = &earlier[import.segment as usize];
                        (&from.stack, from.pending[import.contribution as usize])
                    }
                    None => (&store.stack, store.pending[first_child + k - imports.len()]),
                };
                store.places.clear();
                store.places.extend(next..next + child.delayed as u32);
                let places = &plan.places[child.places..][..child.order - child.delayed];
                store.places.extend(places.iter().map(|&place| u32::from(place) + shift as u32));
                front.add_contribution(&stack[child.data..], &store.places);
                next += child.delayed as u32;
            }
            let (mut failed, mut wide) = (store.failed_leaves.iter().peekable(), 0);
            for leaf in planned.leaves.start as usize..planned.leaves.end as usize {
                let (range, pivot) = (plan.leaves.entries(leaf), values[plan.leaves.diagonal[leaf] as usize]);
                let mut full = false;
                if failed.next_if_eq(&&leaf).is_some() {
                    let column = front.at(0, next as usize);
                    *column.add(next as usize) = pivot;
                    for k in range {
                        *column.add(shift + usize::from(plan.leaves.place[k])) = values[plan.leaves.source[k] as usize];
                    }
                    next += 1;
                } else {
                    let l = &store.leaf_values[range.start - self.segment.leaf_entries.start..][..range.len()];
                    if l.len() < WIDE_LEAF || 3 * l.len() < size {
                        store.tally.progress(16 * l.len() * l.len(), context)?;
                        front.condense(pivot, l, &plan.leaves.place[range], shift);
                    } else {
                        full = front.spread(wide, pivot, l, &plan.leaves.place[range], shift);
                        wide += 1;
                    }
                }
                if full || (wide > 0 && leaf + 1 == planned.leaves.end as usize) {
                    front.update(
                        simd,
                        front.leaf_panel(std::mem::take(&mut wide)),
                        shift,
                        context,
                        &mut store.tally,
                    )?;
                }
            }
        }
        store.pending.truncate(first_child);

        grow(&mut store.values, store.used, store.used + 2 * summed + factor_len(summed, size) + PAD)?;
        let free = &mut store.values[store.used..];
        let pivots = front.eliminate(simd, context, free[..2 * summed].as_chunks_mut().0, &mut store.tally)?;
        let (inverse, free) = free.split_at_mut(2 * pivots);
        front.store_factor::<S>(inverse.as_chunks().0, free);
        let shape = Shape { pivots: pivots as u32, size: size as u32 };
        store.shapes.push(shape);
        store.used += shape.len();
        store.tally.flops += front_flops(pivots, size - pivots);
        store.tally.delayed += summed - pivots;

        if size > summed {
            let data = store.pending.last().map_or(0, |top| top.data + contribution_len(top.order));
            grow(&mut store.stack, data, data + contribution_len(size - pivots) + PAD)?;
            front.store_contribution::<S>(pivots, &mut store.stack[data..]);
            let (rows, places) = (first_row + pivots, planned.rows + planned.pivots as usize);
            store.pending.push(Pending { delayed: summed - pivots, order: size - pivots, data, rows, places });
        }
        Ok(())
    }
}
