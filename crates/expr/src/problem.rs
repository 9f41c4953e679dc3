//! What a solver needs to know of a nonlinear program.

use std::sync::LazyLock;

/// A closed interval; an absent side is infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The lower side, or negative infinity.
    pub lower: f64,
    /// The upper side, or infinity.
    pub upper: f64,
}

impl Bounds {
    /// No bound on either side.
    pub const FREE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    /// The interval from `lower` to `upper`.
    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    /// The single point `value`.
    pub const fn equal(value: f64) -> Self {
        Self::new(value, value)
    }

    /// Everything from `lower` up.
    pub const fn at_least(lower: f64) -> Self {
        Self::new(lower, f64::INFINITY)
    }

    /// Everything up to `upper`.
    pub const fn at_most(upper: f64) -> Self {
        Self::new(f64::NEG_INFINITY, upper)
    }

    /// Whether the interval is a single point.
    #[inline]
    pub fn is_fixed(self) -> bool {
        self.lower == self.upper
    }

    /// The point of the interval nearest to `value`.
    #[inline]
    pub fn project(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }
}

/// The direction of optimisation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// Smaller is better.
    #[default]
    Minimize,
    /// Larger is better.
    Maximize,
}

impl Sense {
    /// The factor, 1 or -1, that turns the objective into one to minimise.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

/// The positions of a sparse matrix's entries, row by row, with ascending columns in each row.
///
/// A matrix's values are a slice in this same order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Default for Pattern {
    fn default() -> Self {
        Self { starts: vec![0], columns: Vec::new() }
    }
}

impl Pattern {
    /// A pattern from compressed rows: row `i` holds `columns[starts[i]..starts[i + 1]]`.
    ///
    /// Returns `None` unless `starts` rises from 0 to `columns.len()` and each row strictly ascends.
    pub fn from_compressed(starts: Vec<usize>, columns: Vec<u32>) -> Option<Self> {
        let framed = starts.first() == Some(&0) && starts.last() == Some(&columns.len()) && starts.is_sorted();
        let sorted = framed && starts.windows(2).all(|row| columns[row[0]..row[1]].is_sorted_by(|a, b| a < b));
        sorted.then_some(Self { starts, columns })
    }

    /// A pattern from compressed rows that are known to be well formed.
    pub(crate) fn from_sorted(starts: Vec<usize>, columns: Vec<u32>) -> Self {
        debug_assert!(Self::from_compressed(starts.clone(), columns.clone()).is_some());
        Self { starts, columns }
    }

    /// Appends a row. Its columns are sorted, and repeats are dropped.
    pub fn push_row(&mut self, columns: impl IntoIterator<Item = u32>) {
        let start = self.columns.len();
        self.columns.extend(columns);
        if !self.columns[start..].is_sorted_by(|a, b| a < b) {
            let mut row = self.columns.split_off(start);
            row.sort_unstable();
            row.dedup();
            self.columns.append(&mut row);
        }
        self.starts.push(self.columns.len());
    }

    /// Appends the rows of `other`.
    pub(crate) fn append(&mut self, other: &Self) {
        let offset = self.columns.len();
        self.starts.extend(other.starts[1..].iter().map(|start| offset + start));
        self.columns.extend_from_slice(&other.columns);
    }

    /// The pattern of the transpose, given the number of columns.
    pub(crate) fn transposed(&self, width: usize) -> Self {
        let mut starts = vec![0; width + 2];
        self.columns.iter().for_each(|&column| starts[column as usize + 2] += 1);
        (0..=width).for_each(|column| starts[column + 1] += starts[column]);
        let mut columns = vec![0; self.entries()];
        for row in 0..self.rows() {
            for &column in self.row(row) {
                columns[starts[column as usize + 1]] = row as u32;
                starts[column as usize + 1] += 1;
            }
        }
        starts.pop();
        Self { starts, columns }
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of entries.
    #[inline]
    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// Where the entries of row `i` lie among the values.
    #[inline]
    pub fn range(&self, i: usize) -> std::ops::Range<usize> {
        self.starts[i]..self.starts[i + 1]
    }

    /// The columns of row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> &[u32] {
        &self.columns[self.range(i)]
    }

    /// Where each row starts, followed by the number of entries.
    #[inline]
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// The column of every entry.
    #[inline]
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }
}

/// A smooth program: optimise `f(x)` with `x` and `c(x)` inside their bounds.
///
/// Solvers evaluate only inside the variable bounds. Where a function is undefined, return NaN.
///
/// Derivatives are optional. Without [`hessian_pattern`](Self::hessian_pattern) and [`hessian`](Self::hessian), solvers
/// use a quasi-Newton method. Without [`gradients`](Self::gradients), finite differences stand in.
pub trait Problem {
    /// The bounds of each of the `n` variables.
    fn variable_bounds(&self) -> &[Bounds];

    /// The bounds of each of the `m` constraints.
    fn constraint_bounds(&self) -> &[Bounds];

    /// The starting point, which may lie outside the bounds.
    fn start(&self) -> &[f64];

    /// Whether `f` is minimised or maximised. All values and derivatives are those of `f` as stated.
    fn sense(&self) -> Sense {
        Sense::Minimize
    }

    /// Whether constraint `row` is known to be affine, which lets presolve remove it where it is redundant.
    fn is_linear(&self, row: usize) -> bool {
        let _ = row;
        false
    }

    /// Whether the objective is known to be affine. A problem with a constant one then needs no test of curvature.
    fn is_objective_linear(&self) -> bool {
        false
    }

    /// Whether derivatives may vanish by underflow, as those of an exponential do. If not, a flat region is truly flat.
    #[doc(hidden)]
    fn may_saturate(&self) -> bool {
        true
    }

    /// Whether the derivatives that were just undefined at the end of a step are to end the solve.
    #[doc(hidden)]
    fn forbids_stepping_back(&self) -> bool {
        false
    }

    /// The user's factors on the objective, the variables and the constraints. An empty slice stands for ones.
    #[doc(hidden)]
    fn scaling_factors(&self) -> (f64, &[f64], &[f64]) {
        (1.0, &[], &[])
    }

    /// The pattern of the Jacobian: `m` rows.
    fn jacobian_pattern(&self) -> &Pattern;

    /// The pattern of the Hessian's lower triangle (column <= row): `n + 2k` rows, with `k` from
    /// [`hessian_sums`](Self::hessian_sums).
    fn hessian_pattern(&self) -> &Pattern {
        static NONE: LazyLock<Pattern> = LazyLock::new(Pattern::default);
        &NONE
    }

    /// Whether [`hessian`](Self::hessian) may be called. By default it may if its pattern has rows.
    fn has_hessian(&self) -> bool {
        self.hessian_pattern().rows() > 0 || self.variable_bounds().is_empty()
    }

    /// The number `k` of long inner sums `t(x)` that the Hessian keeps apart in order to stay sparse.
    ///
    /// Rows `n..n + k` belong to the sums and rows `n + k..n + 2k` to their gradients:
    ///
    /// ```text
    /// [ Hxx               ]
    /// [ Htx    Htt        ]     true Hessian = Hxx + Htx' T + T' Htx + T' Htt T,   T = dt/dx
    /// [ T      -I     0   ]
    /// ```
    ///
    /// `Hxx` includes the curvature of the sums themselves. The true Hessian is the Schur complement onto the
    /// first `n` rows.
    fn hessian_sums(&self) -> usize {
        0
    }

    /// Returns `f(x)` and writes `c(x)`.
    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64;

    /// Overwrites the dense gradient of `f` and the Jacobian's values at `x`.
    ///
    /// The default takes second-order differences of [`values`](Self::values) inside the bounds, apart from those
    /// of a fixed variable. That costs two calls per variable; with an
    /// [`objective_gradient`](Self::objective_gradient), two per group of variables that share no constraint.
    fn gradients(&mut self, x: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        crate::differences::gradients(self, x, gradient, jacobian);
    }

    /// For a problem without [`gradients`](Self::gradients): overwrites the gradient of `f` and returns true, if it can.
    fn objective_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> bool {
        let _ = (x, gradient);
        false
    }

    /// Overwrites the values of the Hessian of `weight * f + multipliers' c` at `x`.
    fn hessian(&mut self, x: &[f64], weight: f64, multipliers: &[f64], hessian: &mut [f64]) {
        let _ = (x, weight, multipliers);
        hessian.fill(f64::NAN);
    }
}
