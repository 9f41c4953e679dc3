//! Interval arithmetic.
//!
//! Ends are rounded to nearest. Rounding is monotone, so an interval holds what floating-point evaluation of the same
//! operations gives, and exact ends such as 0 stay exact.

use std::ops::{Add, Mul};

use cpre_expr::Bounds;

/// Bounds of this size count as absent, as they do for the solver.
const INFINITE_BOUND: f64 = 1e19;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const NONNEGATIVE: Self = Self { low: 0.0, high: f64::INFINITY };

    /// An end that is NaN becomes infinite.
    pub fn new(low: f64, high: f64) -> Self {
        Self { low: low.max(f64::NEG_INFINITY), high: high.min(f64::INFINITY) }
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The interval between two values in either order.
    pub fn between(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::ALL } else { Self::new(a.min(b), a.max(b)) }
    }

    pub fn of(bounds: Bounds) -> Self {
        let low = if bounds.lower <= -INFINITE_BOUND { f64::NEG_INFINITY } else { bounds.lower };
        Self::new(low, if bounds.upper >= INFINITE_BOUND { f64::INFINITY } else { bounds.upper })
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn contains(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub fn intersection(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn project(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self::between(product(self.low, factor), product(self.high, factor))
    }
}

/// An infinite end stands for large finite values, so 0 times it is 0.
fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.scaled(other.low).hull(self.scaled(other.high))
    }
}
