//! Tells when a group's blocks have come to rest, so that their factors still serve.
//!
//! A few entries are watched. Only once those stand still are all entries remembered, so blocks that move pay next to nothing.

/// An entry that has changed by less than this share has not moved. Refinement removes a hundred times as much.
const STILL: f64 = 1e-10;
/// About this many entries are watched.
const WATCHED: usize = 32;

#[derive(Default)]
pub(super) struct Rest {
    /// The watched entries of the matrix that was factored last, and all of them or none.
    watched: Vec<f64>,
    all: Vec<f64>,
    /// The limit on the masses that its factors have met.
    limit: f64,
}

fn is_near(new: impl Iterator<Item = f64>, old: &[f64]) -> bool {
    !old.is_empty() && new.zip(old).all(|(new, old)| (new - old).abs() <= STILL * old.abs())
}

fn entries<'a>(values: &'a [f64], sources: &'a [u32], stride: usize) -> impl Iterator<Item = f64> + 'a {
    sources.iter().step_by(stride).map(|&source| *values.get(source as usize).unwrap_or(&0.0))
}

/// An odd stride visits every lane.
fn stride(sources: &[u32]) -> usize {
    (sources.len() / WATCHED) | 1
}

impl Rest {
    /// Whether the last factors are also those of the `values` at these `sources`, and meet `limit`.
    pub(super) fn holds(&self, values: &[f64], sources: &[u32], limit: f64) -> bool {
        limit >= self.limit && is_near(entries(values, sources, 1), &self.all)
    }

    /// Notes that those values were factored.
    pub(super) fn note(&mut self, values: &[f64], sources: &[u32], limit: f64) {
        self.all.clear();
        if is_near(entries(values, sources, stride(sources)), &self.watched) {
            self.all.extend(entries(values, sources, 1));
        }
        self.watched.clear();
        self.watched.extend(entries(values, sources, stride(sources)));
        self.limit = limit;
    }
}
