//! A rough model of the time of one Newton iteration, which decides how many ranks a border can carry.
//!
//! Each rank does its share of the sparse work, and then every rank factors the same dense matrix of the shared
//! variables and constraints:
//!
//! ```text
//! time(ranks) = sparse / ranks + shared^3 / 3 / rate
//! ```

use cpre_expr::{Model, Structure};

/// Nanoseconds of one iteration per variable, constraint and entry, apart from the large fronts of its factorisation.
const PER_ENTRY: f64 = 60.0;

/// Floating-point operations per nanosecond in a dense factorisation.
const RATE: f64 = 15.0;

/// Factoring a mesh costs about this many dense factorisations of its middle cut (George, 1973).
const MESH: f64 = 10.0;

/// A dense border that takes fewer nanoseconds than this is never worth avoiding.
const NEGLIGIBLE: f64 = 20_000.0;

/// The largest order of a dense matrix that each process is expected to hold: about a gigabyte with its factors.
const LARGEST_DENSE: usize = 8000;

/// The size of a model, as far as it decides the work.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    /// Variables and constraints.
    pub(super) order: usize,
    entries: usize,
}

impl Cost {
    pub(super) fn new(model: &Model, structure: &Structure) -> Self {
        let order = model.variable_count() + model.constraint_count();
        Self {
            order,
            entries: order + structure.constraint_variables().entries() + structure.term_variables().entries(),
        }
    }

    fn dense(order: f64) -> f64 {
        order.powi(3) / 3.0 / RATE
    }

    /// One rank's sparse work. A cut no longer than a square mesh's is taken as evidence of fronts that large, which
    /// any ordering would meet; a longer one may just be a poor cut.
    fn sparse(self, shared: usize, ranks: usize) -> f64 {
        let cut = (shared as f64 / (ranks - 1).max(1) as f64).min(1.5 * (self.order as f64).sqrt());
        (PER_ENTRY * self.entries as f64 + MESH * Self::dense(cut)) / ranks as f64
    }

    /// Whether the dense border is a minor part of an iteration on `ranks` ranks.
    pub(super) fn pays(self, shared: usize, ranks: usize) -> bool {
        Self::dense(shared as f64) <= 0.3 * self.sparse(shared, ranks) && self.fits_in_memory(shared)
    }

    /// Whether separate ranks are no worse than one that holds all blocks.
    pub(super) fn is_bearable(self, shared: usize, ranks: usize) -> bool {
        Self::dense(shared as f64) <= self.sparse(shared, ranks).max(NEGLIGIBLE) && self.fits_in_memory(shared)
    }

    pub(super) fn fits_in_memory(self, dense_order: usize) -> bool {
        dense_order <= LARGEST_DENSE
    }
}
