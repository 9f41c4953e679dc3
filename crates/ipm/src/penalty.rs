//! The terms by which a constraint enters the objective.

/// How a row is moved into the objective: as the smallest value, over `e = r + d`, of
/// `-sign * multiplier * r + quadratic / 2 * r^2 + cap * |d|`, where `e` is the row's excess over a point inside
/// its bounds and `sign` is that of the objective's sense. All in the problem's own units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Penalty {
    /// The constraint.
    pub row: usize,
    /// The multiplier estimate, in the signs of [`Point::duals`](crate::Point::duals).
    pub multiplier: f64,
    /// The weight of the square; infinite for none.
    pub quadratic: f64,
    /// The weight of the absolute value; infinite for none.
    pub cap: f64,
}

impl Penalty {
    /// The augmented Lagrangian term. The row's dual at the solution is the next multiplier.
    pub fn augmented(row: usize, multiplier: f64, penalty: f64) -> Self {
        Self { row, multiplier, quadratic: penalty, cap: f64::INFINITY }
    }

    /// The exact penalty `weight * |e|`, through elastic variables.
    pub fn exact(row: usize, weight: f64) -> Self {
        Self { row, multiplier: 0.0, quadratic: f64::INFINITY, cap: weight }
    }

    /// The exact penalty with its kink rounded over `|e| <= width` (Huber).
    pub fn smoothed(row: usize, weight: f64, width: f64) -> Self {
        Self { row, multiplier: 0.0, quadratic: weight / width, cap: weight }
    }
}
