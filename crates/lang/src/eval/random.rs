//! Seeded random numbers. The stream is SplitMix64's, not AMPL's, and is the same on every machine.

use std::f64::consts::PI;

use crate::ast::Distribution;

#[derive(Debug)]
pub(crate) struct Random {
    state: u64,
    /// Whether the seed came from outside the model, which then cannot change it.
    pinned: bool,
}

impl Default for Random {
    fn default() -> Self {
        Self { state: 1, pinned: false }
    }
}

impl Random {
    pub(crate) fn seed(&mut self, seed: u64, pin: bool) {
        if !self.pinned {
            *self = Self { state: seed, pinned: pin };
        }
    }

    /// A draw, or `None` if the parameters are outside the distribution's range.
    pub(super) fn draw(&mut self, distribution: Distribution, parameters: &[f64]) -> Option<f64> {
        let positive = parameters.iter().all(|&parameter| parameter > 0.0 && parameter.is_finite());
        Some(match (distribution, parameters) {
            (Distribution::Uniform, &[low, high]) => low + (high - low) * self.uniform(),
            (Distribution::Uniform, _) => self.uniform(),
            (Distribution::Normal, &[mean, variance]) => mean + variance.sqrt() * self.normal(),
            (Distribution::Normal, _) => self.normal(),
            (Distribution::Integer24, _) => (self.bits() >> 40) as f64,
            (Distribution::Exponential, _) => -self.uniform().ln(),
            (Distribution::Cauchy, _) => (PI * (self.uniform() - 0.5)).tan(),
            (Distribution::Gamma, &[shape]) if positive => self.gamma(shape),
            (Distribution::Beta, &[a, b]) if positive => self.beta(a, b),
            (Distribution::Poisson, &[mean]) if positive || mean == 0.0 => self.poisson(mean),
            _ => return None,
        })
    }

    fn bits(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// Strictly between 0 and 1.
    fn uniform(&mut self) -> f64 {
        ((self.bits() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Box and Muller's method.
    fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (2.0 * PI * self.uniform()).cos()
    }

    /// Marsaglia and Tsang's method.
    fn gamma(&mut self, shape: f64) -> f64 {
        if shape < 1.0 {
            return self.gamma(shape + 1.0) * self.uniform().powf(1.0 / shape);
        }
        let d = shape - 1.0 / 3.0;
        loop {
            let x = self.normal();
            let v = (1.0 + x / (9.0 * d).sqrt()).powi(3);
            if v > 0.0 && self.uniform().ln() < 0.5 * x * x + d * (1.0 - v + v.ln()) {
                return d * v;
            }
        }
    }

    fn beta(&mut self, a: f64, b: f64) -> f64 {
        let first = self.gamma(a);
        first / (first + self.gamma(b))
    }

    /// Counts the arrivals of a unit Poisson process by time `mean`, most of them in jumps of Gamma-distributed length.
    fn poisson(&mut self, mut mean: f64) -> f64 {
        let mut count = 0.0;
        while mean > 400.0 {
            // The jump falls ten standard deviations short of the end.
            let arrivals = (mean - 10.0 * mean.sqrt()).floor();
            (count, mean) = (count + arrivals, mean - self.gamma(arrivals));
        }
        loop {
            mean += self.uniform().ln();
            if !(mean > 0.0) {
                return count;
            }
            count += 1.0;
        }
    }
}
