//! Anderson mixing of the points that the sweeps return.
//!
//! The weights are those of type I: they make the gradient orthogonal to the latest steps, which minimises the
//! quadratic model of the merit function over their span. On a quadratic, Jacobi sweeps then become conjugate
//! gradients with the blocks as the preconditioner. The model needs only points and gradients, so it does not suffer
//! from inexact block solves, and it stays valid when the multipliers change.

use std::collections::VecDeque;

use cpre_comm::{Collective, Reduce};

use super::tune;

/// A step is used only if this much of its curvature is not explained by later steps.
const INDEPENDENCE: f64 = 1e-9;

/// The difference of two points and of their gradients.
struct Secant {
    step: Vec<f64>,
    change: Vec<f64>,
    /// For itself and each older secant, latest first: the mean of `step' change` both ways, and half their difference.
    curvatures: Vec<(f64, f64)>,
}

/// The latest secants, newest first.
pub(super) struct Anderson {
    memory: usize,
    secants: VecDeque<Secant>,
    last: Option<(Vec<f64>, Vec<f64>)>,
}

/// The sum over the shorter slice.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

impl Anderson {
    pub(super) fn new(memory: usize) -> Self {
        Self { memory, secants: VecDeque::new(), last: None }
    }

    /// Forgets everything, because the function's curvature has changed.
    pub(super) fn clear(&mut self) {
        self.secants.clear();
        self.last = None;
    }

    /// Keeps the secants but not the last point, because the function has gained a linear term.
    pub(super) fn interrupt(&mut self) {
        self.last = None;
    }

    /// Records a point. `gradient` covers this rank's own variables, with which `x` begins.
    pub(super) fn record(&mut self, ranks: &dyn Collective, x: &[f64], gradient: &[f64]) {
        let Some((mut step, mut change)) = self.last.replace((x.to_vec(), gradient.to_vec())) else { return };
        step.iter_mut().zip(x).for_each(|(old, new)| *old = new - *old);
        change.iter_mut().zip(gradient).for_each(|(old, new)| *old = new - *old);
        self.secants.truncate(self.memory - 1);
        let mut products = vec![dot(&step, &change); 2];
        products.extend(self.secants.iter().flat_map(|old| [dot(&step, &old.change), dot(&old.step, &change)]));
        ranks.reduce(Reduce::Sum, &mut products);
        let curvatures =
            products.chunks(2).map(|pair| (0.5 * (pair[0] + pair[1]), 0.5 * (pair[0] - pair[1]))).collect();
        self.secants.push_front(Secant { step, change, curvatures });
    }

    /// The minimiser of the model around the last point, if any step has positive curvature.
    pub(super) fn mix(&self, ranks: &dyn Collective) -> Option<Vec<f64>> {
        let (x, gradient) = self.last.as_ref()?;
        let mut slopes: Vec<f64> = self.secants.iter().map(|secant| dot(&secant.step, gradient)).collect();
        ranks.reduce(Reduce::Sum, &mut slopes);
        let directions = self.conjugate_directions();
        let mut weights = vec![0.0; slopes.len()];
        for direction in &directions {
            let length = -dot(&direction.weights, &slopes) / direction.curvature;
            weights.iter_mut().zip(&direction.weights).for_each(|(total, weight)| *total += length * weight);
        }
        let mut mixed = x.clone();
        for (secant, weight) in self.secants.iter().zip(weights).filter(|(_, weight)| *weight != 0.0) {
            mixed.iter_mut().zip(&secant.step).for_each(|(value, step)| *value += weight * step);
        }
        (!directions.is_empty()).then_some(mixed)
    }

    /// Conjugates the steps, newest first. On a quadratic the curvatures are symmetric, so their asymmetry measures how
    /// stale an old step is: one whose own curvature is not well above that is left out.
    fn conjugate_directions(&self) -> Vec<Direction> {
        let count = self.secants.len();
        let entry = |i: usize, j: usize| self.secants[i.min(j)].curvatures[i.abs_diff(j)];
        let symmetric: Vec<Vec<f64>> = (0..count).map(|i| (0..count).map(|j| entry(i, j).0).collect()).collect();
        let skew = |i: usize, j: usize| if i < j { entry(i, j).1 } else { -entry(i, j).1 };
        let skew: Vec<Vec<f64>> = (0..count).map(|i| (0..count).map(|j| skew(i, j)).collect()).collect();

        let mut directions: Vec<Direction> = Vec::new();
        for k in 0..count {
            let mut weights = vec![0.0; k + 1];
            weights[k] = 1.0;
            for earlier in &directions {
                let overlap = dot(&earlier.weights, &symmetric[k]) / earlier.curvature;
                weights.iter_mut().zip(&earlier.weights).for_each(|(weight, part)| *weight -= overlap * part);
            }
            let times =
                |matrix: &[Vec<f64>]| -> Vec<f64> { matrix[..=k].iter().map(|row| dot(row, &weights)).collect() };
            let (curvature, twist) = (dot(&weights, &times(&symmetric)), times(&skew));
            let doubt: f64 =
                directions.iter().map(|earlier| dot(&earlier.weights, &twist).powi(2) / earlier.curvature).sum();
            if curvature > (INDEPENDENCE * symmetric[k][k]).max(tune!("DOUBT", 10.0) * doubt).max(0.0) {
                directions.push(Direction { weights, curvature });
            }
        }
        directions
    }
}

/// A combination of the steps.
struct Direction {
    weights: Vec<f64>,
    curvature: f64,
}

#[cfg(test)]
mod tests {
    use cpre_comm::Solo;

    use super::Anderson;

    #[test]
    fn points_that_span_a_quadratic_mix_to_its_minimum() {
        let gradient = |x: [f64; 2]| [4.0 * x[0] + x[1] - 6.0, x[0] + 3.0 * x[1] - 7.0];
        let mut anderson = Anderson::new(5);
        for x in [[0.0, 0.0], [3.0, 1.0], [3.0, 1.0], [-1.0, 5.0], [2.0, 2.0]] {
            anderson.record(&Solo, &x, &gradient(x));
        }
        let mixed = anderson.mix(&Solo).unwrap();
        assert!((mixed[0] - 1.0).abs() < 1e-12 && (mixed[1] - 2.0).abs() < 1e-12, "{mixed:?}");
    }

    #[test]
    fn a_maximum_does_not_attract() {
        let mut anderson = Anderson::new(5);
        anderson.record(&Solo, &[1.0], &[-2.0]);
        anderson.record(&Solo, &[2.0], &[-4.0]);
        assert_eq!(anderson.mix(&Solo), None);
    }
}
