//! Collective operations between the ranks of one solve.
//!
//! A rank is a thread or an MPI process that owns some blocks of a model. All ranks run the same algorithm and
//! make the same collective calls in the same order.
//!
//! ```
//! use cpre_comm::{Reduce, team};
//!
//! let totals = team(3, |ranks| {
//!     let mut values = [ranks.rank() as f64];
//!     ranks.reduce(Reduce::Sum, &mut values);
//!     values[0]
//! });
//! assert_eq!(totals, [3.0; 3]);
//! ```

mod team;

pub use team::team;

/// How [`Collective::reduce`] combines the values of the ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reduce {
    /// The sum.
    Sum,
    /// The largest value. The values must not be NaN.
    Max,
}

impl Reduce {
    fn accumulate(self, total: &mut [f64], part: &[f64]) {
        match self {
            Self::Sum => total.iter_mut().zip(part).for_each(|(total, part)| *total += part),
            Self::Max => total.iter_mut().zip(part).for_each(|(total, part)| *total = total.max(*part)),
        }
    }
}

/// The operations through which ranks talk. Every rank must make each call, and receives bit-identical results.
pub trait Collective: Send + Sync {
    /// This rank's number, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// Replaces `values`, which has the same length on every rank, by its element-wise combination over the ranks.
    fn reduce(&self, how: Reduce, values: &mut [f64]);

    /// Returns every rank's `bytes`, in rank order. The lengths may differ.
    fn all_gather(&self, bytes: &[u8]) -> Vec<Vec<u8>>;
}

/// The only rank of a solve that is not distributed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Solo;

impl Collective for Solo {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn reduce(&self, _: Reduce, _: &mut [f64]) {}

    fn all_gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        vec![bytes.to_vec()]
    }
}

/// Serialises all calls into METIS, which uses the C library's random state and swaps signal handlers.
#[doc(hidden)]
pub static METIS_LOCK: std::sync::Mutex<()> = std::sync::Mutex::new(());
