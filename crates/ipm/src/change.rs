//! What a sensitivity is asked about, and what may be wrong with the answer.

/// A change of a problem, as it shows at the solution. Entries that are missing are zero.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The change of `grad f - J' duals`, with the variables and the multipliers held.
    pub gradient: Vec<f64>,
    /// The change of the constraints' values, with the variables held.
    pub constraints: Vec<f64>,
    /// The change of each variable's lower and upper bound. A fixed variable moves with its bounds.
    pub variable_bounds: Vec<[f64; 2]>,
    /// The same for the constraints.
    pub constraint_bounds: Vec<[f64; 2]>,
}

/// Why the derivatives of a solution are not unique, or hold in one direction only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Degeneracy {
    /// A bound or an inequality is met but has no multiplier. The derivatives are those with it left out.
    WeaklyActive,
    /// The active constraints are linearly dependent, so the multipliers are not unique.
    Dependent,
    /// The objective is flat in a feasible direction, so the solution is not unique.
    Flat,
}

impl std::fmt::Display for Degeneracy {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(match self {
            Self::WeaklyActive => "a bound is met but has no multiplier, so the derivatives hold on one side only",
            Self::Dependent => "the active constraints are dependent, so the multipliers are not unique",
            Self::Flat => "the objective is flat in a feasible direction, so the solution is not unique",
        })
    }
}
