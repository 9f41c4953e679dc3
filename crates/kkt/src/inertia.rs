//! The signs of the eigenvalues.

/// How many eigenvalues of a symmetric matrix have each sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Inertia {
    /// The number of positive eigenvalues.
    pub positive: usize,
    /// The number of negative eigenvalues.
    pub negative: usize,
    /// The number of pivots that cannot be told from zero in floating point.
    pub zero: usize,
}

impl Inertia {
    pub(crate) fn add(&mut self, other: Inertia) {
        self.positive += other.positive;
        self.negative += other.negative;
        self.zero += other.zero;
    }

    /// Counts a nonzero pivot.
    #[inline(always)]
    pub(crate) fn count(&mut self, pivot: f64) {
        self.positive += usize::from(pivot > 0.0);
        self.negative += usize::from(pivot < 0.0);
    }
}
