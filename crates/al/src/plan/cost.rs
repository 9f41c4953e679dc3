//! A rough model of the time of one Newton iteration, which decides how many ranks a border can carry.
//!
//! Each rank does its share of the sparse work, and then every rank factors the same Schur complement of the shared
//! variables and constraints:
//!
//! ```text
//! time(ranks) = sparse / ranks + border
//! ```

use cpre_expr::{Model, Structure};

/// Nanoseconds of one iteration per variable, constraint and entry, apart from the large fronts of its factorisation.
const PER_ENTRY: f64 = 60.0;

/// Floating-point operations per nanosecond in a dense factorisation.
const RATE: f64 = 15.0;

/// Factoring a mesh costs about this many dense factorisations of its middle cut.
const MESH: f64 = 10.0;

/// Each further cut of a block-tridiagonal matrix costs this many dense factorisations of one cut.
const CHAIN: f64 = 7.0;

/// A border that takes fewer nanoseconds than this is never worth avoiding.
const NEGLIGIBLE: f64 = 20_000.0;

/// The largest order of a dense matrix that each process is expected to hold: about a gigabyte with its factors.
pub(super) const LARGEST_DENSE: usize = 8000;

/// The size of a model, as far as it decides the work.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    /// Variables and constraints.
    pub(super) order: usize,
    entries: usize,
}

fn dense(order: f64) -> f64 {
    order.powi(3) / 3.0 / RATE
}

/// The part of a border that lies between two neighbouring ranks.
fn cut(shared: usize, ranks: usize) -> f64 {
    shared as f64 / (ranks - 1).max(1) as f64
}

impl Cost {
    pub(super) fn new(model: &Model, structure: &Structure) -> Self {
        let entries = structure.constraint_variables().entries() + structure.term_variables().entries();
        Self::of_size(model.variable_count() + model.constraint_count(), entries)
    }

    pub(super) fn of_size(order: usize, entries: usize) -> Self {
        Self { order, entries: order + entries }
    }

    /// One rank's sparse work. A cut no longer than a square mesh's is taken as evidence of fronts that large, which
    /// any ordering would meet; a longer one may just be a poor cut.
    fn sparse(self, shared: usize, ranks: usize) -> f64 {
        let front = cut(shared, ranks).min(1.5 * (self.order as f64).sqrt());
        (PER_ENTRY * self.entries as f64 + MESH * dense(front)) / ranks as f64
    }

    /// A small border is taken to be a chain of dense cuts. In a large one, any rank may touch any part.
    fn border(self, shared: usize, ranks: usize) -> f64 {
        let chain = dense(cut(shared, ranks)) * (1.0 + CHAIN * ranks.saturating_sub(2) as f64);
        let factoring = if 10 * shared <= self.order { chain.min(dense(shared as f64)) } else { dense(shared as f64) };
        factoring + PER_ENTRY * shared as f64
    }

    /// The time of an iteration on two ranks, the busier of which has this `share` of the work.
    pub(super) fn time_of_halves(self, shared: usize, share: f64) -> f64 {
        2.0 * share * self.sparse(shared, 2) + self.border(shared, 2)
    }

    /// Whether a multilevel partition costs no more than a few iterations of a solve that is long enough to notice.
    pub(super) fn is_large_and_sparse(self) -> bool {
        self.order >= 30_000 && self.entries <= 8 * self.order
    }

    /// Whether the border is a minor part of an iteration on `ranks` ranks.
    pub(super) fn pays(self, shared: usize, ranks: usize) -> bool {
        self.border(shared, ranks) <= 0.3 * self.sparse(shared, ranks) && self.fits_in_memory(shared, ranks)
    }

    /// Whether separate ranks are no worse than one that holds all blocks.
    pub(super) fn is_bearable(self, shared: usize, ranks: usize) -> bool {
        self.border(shared, ranks) <= self.sparse(shared, ranks).max(NEGLIGIBLE) && self.fits_in_memory(shared, ranks)
    }

    /// Whether every rank can hold the border's factors.
    pub(super) fn fits_in_memory(self, shared: usize, ranks: usize) -> bool {
        self.border(shared, ranks) <= dense(LARGEST_DENSE as f64)
    }
}
