//! Sums and maxima over the ranks of a distributed solve.

use std::sync::Arc;

use cpre_comm::{Collective, Reduce};

use crate::monitor::Limit;

/// The ranks that share a solve; the default is a single one.
#[derive(Clone, Default)]
pub(crate) struct Ranks(pub(crate) Option<Arc<dyn Collective>>);

impl Ranks {
    pub(crate) fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |ranks| ranks.rank())
    }

    /// Whether this is the rank that counts the shared entries in sums.
    pub(crate) fn is_first(&self) -> bool {
        self.rank() == 0
    }

    /// How many of `total` entries, of which the last `shared` are replicated, this rank counts in sums.
    pub(crate) fn counted(&self, total: usize, shared: usize) -> usize {
        if self.is_first() { total } else { total - shared }
    }

    /// Sums the last `shared` entries of `values` over the ranks.
    pub(crate) fn sum_tail(&self, values: &mut [f64], shared: usize) {
        self.reduce_tail(Reduce::Sum, values, shared);
    }

    /// Combines the last `shared` entries of `values` over the ranks.
    pub(crate) fn reduce_tail(&self, how: Reduce, values: &mut [f64], shared: usize) {
        if let (Some(ranks), 1..) = (&self.0, shared) {
            let own = values.len() - shared;
            ranks.reduce(how, &mut values[own..]);
        }
    }

    pub(crate) fn sum<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.sum_tail(&mut values, N);
        values
    }

    /// The maxima over the ranks, with NaN counted as infinite.
    pub(crate) fn max<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        let mut values = values.map(|value| if value.is_nan() { f64::INFINITY } else { value });
        self.reduce_tail(Reduce::Max, &mut values, N);
        values
    }

    pub(crate) fn any(&self, fact: bool) -> bool {
        self.max([f64::from(u8::from(fact))])[0] > 0.0
    }

    /// A limit that some rank has met, the same one on all of them.
    pub(crate) fn limit(&self, own: Option<Limit>) -> Option<Limit> {
        Limit::gravest(own, |place| self.max([place])[0])
    }
}
