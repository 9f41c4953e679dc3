//! The discrete parts of a model, which cpre leaves out.

use std::fmt;

use cpre_expr::{Model, SuffixTarget};

/// What a solve leaves out of a model. It displays as clauses that each begin with a semicolon.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Relaxed {
    /// The integer variables, which are taken as continuous.
    pub integers: usize,
    /// The special ordered sets, which are dropped.
    pub sos: usize,
}

impl Relaxed {
    /// Counts them in `model`. Sets are given by the suffixes `sosno` and `sos`.
    pub fn of(model: &Model) -> Self {
        let sets = |name: &str| {
            let entries = model.suffix(name, SuffixTarget::Variable).map_or(&[][..], |suffix| &suffix.entries);
            let mut numbers: Vec<f64> = entries.iter().map(|entry| entry.1).filter(|&number| number != 0.0).collect();
            numbers.sort_by(f64::total_cmp);
            numbers.dedup();
            numbers.len()
        };
        Self { integers: model.integer().iter().filter(|&&integer| integer).count(), sos: sets("sosno") + sets("sos") }
    }
}

impl fmt::Display for Relaxed {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (count, what, fate) in [(self.integers, "integer variable", "relaxed"), (self.sos, "SOS set", "dropped")] {
            match count {
                0 => {}
                1 => write!(out, "; 1 {what} was {fate}")?,
                _ => write!(out, "; {count} {what}s were {fate}")?,
            }
        }
        Ok(())
    }
}
