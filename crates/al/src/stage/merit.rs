//! The function that the search descends (the augmented Lagrangian, equation (1.4) of Xu and Chen), and the measures
//! of a point, summed over the ranks.
//!
//! Block solutions satisfy their own constraints, but a point between or beyond them need not. So the merit function
//! adds an augmented Lagrangian term for each local constraint too, with the multiplier that its block last found. To
//! first order that is the penalised objective at the nearest point where the local constraints hold.

use std::sync::Arc;
use std::time::Instant;

use cpre_comm::{Collective, Reduce};
use cpre_expr::{Bounds, Evaluator, Problem};
use cpre_ipm::{Penalty, Quality, Times, slackness, violation};

use super::anderson::Iterate;
use super::consensus::GLOBAL;
use super::part::{PRIVATE, StagePart};

/// A variable this close to a bound, relative to its size, is on it if its gradient pushes that way.
const NEAR: f64 = 1e-3;
/// Rows whose summands are larger than this hold only to rounding error.
const HUGE: f64 = 1e9;

/// A point with its objective and its constraints. The objective and the global constraints are totals.
#[derive(Clone, Default)]
pub(super) struct Evaluation {
    pub(super) x: Vec<f64>,
    pub(super) objective: f64,
    pub(super) rows: Vec<f64>,
}

/// What the derivatives say about a sample.
pub(super) struct Measure {
    pub(super) quality: Quality,
    /// The largest violation of a local constraint.
    pub(super) local_violation: f64,
    /// What the stationarity error is relative to.
    pub(super) scale: f64,
    /// The stationarity error that is lost beside penalties which have outgrown the objective; else 0.
    pub(super) drowned: f64,
    /// The stationarity error that updating the multipliers here would cause.
    pub(super) shift: f64,
    /// What the merit would fall by if the barrier did not keep the point from its active bounds.
    pub(super) gap: f64,
    /// Differences of merit below this mean nothing: they are rounding error, or the gap.
    pub(super) noise: f64,
    /// The gradient of the Lagrangian in this rank's own variables, less what their bounds take up.
    pub(super) slope: Vec<f64>,
    /// The variables that a bound holds, each with the size of its multiplier.
    pub(super) pinned: Vec<(usize, f64)>,
}

/// The penalty term of a row with this `value`, and its multiplier estimate.
pub(super) fn penalise(penalty: &Penalty, sign: f64, bounds: Bounds, value: f64) -> (f64, f64) {
    let multiplier = sign * penalty.multiplier;
    let Penalty { quadratic, cap, .. } = *penalty;
    let excess = value - bounds.project(value - multiplier / quadratic);
    let residual = excess.max((multiplier - cap) / quadratic).min((multiplier + cap) / quadratic);
    let beyond = if cap.is_finite() { cap * (excess - residual).abs() } else { 0.0 * excess };
    let inactive =
        bounds.project(value - multiplier / quadratic) == value - multiplier / quadratic && !bounds.is_fixed();
    let estimate = if inactive { 0.0 } else { multiplier - quadratic * residual };
    ((0.5 * quadratic * residual - multiplier) * residual + beyond, sign * estimate)
}

/// First-order information on the whole separated model. All methods that evaluate are collective.
pub(super) struct Merit {
    pub(super) ranks: Arc<dyn Collective>,
    pub(super) evaluator: Evaluator,
    /// The factor on the objective: 1, or 0 in a search for a feasible point.
    pub(super) weight: f64,
    pub(super) global_rows: Vec<usize>,
    local_rows: Vec<usize>,
    /// The number of leading variables that this rank owns.
    pub(super) own: usize,
    /// The variables that ranks exchange, each with its slot.
    ports: Vec<(usize, usize)>,
    slots: usize,
    /// The factors that bring the objective's curvature and each row's gradient to about 1.
    pub(super) objective_scale: f64,
    pub(super) row_scales: Vec<f64>,
    /// The terms of the global constraints.
    pub(super) penalties: Vec<Penalty>,
    /// A multiplier for each constraint: the blocks' for local ones, and the latest estimate for global ones.
    pub(super) duals: Vec<f64>,
    /// The scaled penalty on local constraints.
    pub(super) stiffness: f64,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
    pub(super) times: Times,
}

impl Merit {
    pub(super) fn new(ranks: Arc<dyn Collective>, part: &StagePart, threaded: bool) -> Self {
        let labels = &part.labels;
        let rank = ranks.rank();
        let mut evaluator = Evaluator::first_order(&part.counted(rank));
        evaluator.set_threaded(threaded);
        let exchanged = labels.slots.iter().enumerate().filter(|(_, slot)| **slot != PRIVATE);
        let ports: Vec<_> = exchanged.map(|(j, &slot)| (j, slot as usize)).collect();
        let mut slots = [ports.iter().map(|port| port.1 + 1).max().unwrap_or(0) as f64];
        ranks.reduce(Reduce::Max, &mut slots);
        let variables = labels.variables.len();
        let rows = labels.rows.len();
        Self {
            weight: 1.0,
            global_rows: labels.global_rows(),
            local_rows: (0..rows).filter(|&row| labels.row_blocks[row] != GLOBAL).collect(),
            own: (0..variables as u32).filter(|&j| labels.owns(rank, j)).count(),
            ports,
            slots: slots[0] as usize,
            objective_scale: 1.0,
            row_scales: vec![1.0; rows],
            penalties: Vec::new(),
            duals: vec![0.0; rows],
            stiffness: 10.0,
            gradient: vec![0.0; variables],
            jacobian: vec![0.0; evaluator.jacobian_pattern().entries()],
            times: Times::default(),
            evaluator,
            ranks,
        }
    }

    pub(super) fn sign(&self) -> f64 {
        self.evaluator.sense().sign()
    }

    pub(super) fn sum<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.ranks.reduce(Reduce::Sum, &mut values);
        values
    }

    /// The maxima over the ranks, with NaN counted as infinite.
    pub(super) fn max<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        let mut values = values.map(|value| if value.is_nan() { f64::INFINITY } else { value });
        self.ranks.reduce(Reduce::Max, &mut values);
        values
    }

    /// Whether some bounds contradict themselves.
    pub(super) fn has_empty_bounds(&self) -> bool {
        let is_empty = |bounds: &Bounds| {
            !(bounds.lower <= bounds.upper + 1e-14 * bounds.upper.abs() && bounds.project(0.0).is_finite())
        };
        let mut all = self.evaluator.variable_bounds().iter().chain(self.evaluator.constraint_bounds());
        self.max([f64::from(u8::from(all.any(is_empty)))]) != [0.0]
    }

    /// Gives each ghost its owner's value.
    pub(super) fn refresh_ghosts(&self, x: &mut [f64]) {
        x[self.own..].fill(0.0);
        self.sum_over_holders(x);
    }

    fn sum_over_holders(&self, values: &mut [f64]) {
        if self.slots > 0 {
            let mut exchanged = vec![0.0; self.slots];
            self.ports.iter().for_each(|&(j, slot)| exchanged[slot] = values[j]);
            self.ranks.reduce(Reduce::Sum, &mut exchanged);
            self.ports.iter().for_each(|&(j, slot)| values[j] = exchanged[slot]);
        }
    }

    /// Evaluates at the point of the bounds that is nearest to `x`.
    pub(super) fn sample(&mut self, mut x: Vec<f64>) -> Evaluation {
        x.iter_mut().zip(self.evaluator.variable_bounds()).for_each(|(value, bounds)| *value = bounds.project(*value));
        let mut rows = vec![0.0; self.duals.len()];
        let started = Instant::now();
        let objective = self.evaluator.values(&x, &mut rows);
        self.times.evaluation += started.elapsed();
        self.times.evaluations[0] += 1;
        let mut totals: Vec<f64> = self.global_rows.iter().map(|&row| rows[row]).chain([objective]).collect();
        self.ranks.reduce(Reduce::Sum, &mut totals);
        self.global_rows.iter().zip(&totals).for_each(|(&row, &total)| rows[row] = total);
        Evaluation { x, objective: totals[self.global_rows.len()], rows }
    }

    /// The merit of a sample; infinite where the model is undefined.
    pub(super) fn of(&self, sample: &Evaluation) -> f64 {
        let sign = self.sign();
        let bounds = self.evaluator.constraint_bounds();
        let term = |penalty: &Penalty| penalise(penalty, sign, bounds[penalty.row], sample.rows[penalty.row]).0;
        let local = |&row: &usize| {
            // The second summand bounds what a violation can earn from a large multiplier.
            let dual = self.duals[row];
            let scale = self.row_scales[row];
            let penalty = self.stiffness * scale / self.objective_scale + self.stiffness.clamp(1.0, 1e3) * dual.abs();
            term(&Penalty::augmented(row, dual, penalty * scale))
        };
        let [local] = self.sum([self.local_rows.iter().map(local).sum()]);
        let merit = self.weight * sign * sample.objective + self.penalties.iter().map(term).sum::<f64>() + local;
        if merit.is_finite() { merit } else { f64::INFINITY }
    }

    /// What mixing needs to know of the sample that was measured last.
    pub(super) fn iterate(&self, sample: &Evaluation, measure: &Measure) -> Iterate {
        let residual = |penalty: &Penalty| (penalty.multiplier - self.duals[penalty.row]) / penalty.quadratic;
        Iterate {
            x: sample.x.clone(),
            slope: measure.slope.clone(),
            residuals: self.penalties.iter().map(residual).collect(),
        }
    }

    /// The largest violation of a local constraint.
    pub(super) fn local_violation(&self, sample: &Evaluation) -> f64 {
        let bounds = self.evaluator.constraint_bounds();
        self.max([self.local_rows.iter().map(|&row| violation(sample.rows[row], bounds[row])).fold(0.0, f64::max)])[0]
    }

    /// Computes the derivatives, and returns whether they and the values are finite on all ranks.
    pub(super) fn differentiate(&mut self, sample: &Evaluation) -> bool {
        let mut gradient = std::mem::take(&mut self.gradient);
        let started = Instant::now();
        self.evaluator.gradients(&sample.x, &mut gradient, &mut self.jacobian);
        self.times.evaluation += started.elapsed();
        self.times.evaluations[1] += 1;
        self.sum_over_holders(&mut gradient);
        // The derivative by a fixed variable is never used.
        let unfixed = |j: usize| !self.evaluator.variable_bounds()[j].is_fixed();
        let columns = self.evaluator.jacobian_pattern().columns().iter().map(|&j| j as usize);
        for (j, entry) in gradient.iter_mut().enumerate().chain(columns.zip(&mut self.jacobian)) {
            *entry = if entry.is_finite() || unfixed(j) { *entry } else { 0.0 };
        }
        self.gradient = gradient;
        let all = [&[sample.objective][..], &sample.rows, &self.gradient, &self.jacobian];
        self.max([f64::from(u8::from(!all.iter().copied().flatten().all(|value| value.is_finite())))]) == [0.0]
    }

    /// Chooses the scales from the derivatives that [`differentiate`](Self::differentiate) last computed at `x`.
    pub(super) fn choose_scales(&mut self, x: &[f64]) {
        let largest = |values: &[f64]| values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let [gradient, size] = self.max([largest(&self.gradient), largest(x)]);
        self.objective_scale = (size.max(1.0) / gradient).clamp(1e-8, 1.0);
        let pattern = self.evaluator.jacobian_pattern();
        let mut norms: Vec<f64> = (0..pattern.rows()).map(|row| largest(&self.jacobian[pattern.range(row)])).collect();
        let mut shared: Vec<f64> = self.global_rows.iter().map(|&row| norms[row]).collect();
        self.ranks.reduce(Reduce::Max, &mut shared);
        self.global_rows.iter().zip(shared).for_each(|(&row, norm)| norms[row] = norm);
        self.row_scales = norms.iter().map(|norm| 1.0 / norm.clamp(1.0, 1e8)).collect();
    }

    /// Sets the global multiplier estimates at `sample`, and measures it as the final check would.
    pub(super) fn measure(&mut self, sample: &Evaluation) -> Measure {
        let defined = self.differentiate(sample);
        let sign = self.sign();
        let n = sample.x.len();
        let pattern = self.evaluator.jacobian_pattern();
        let bounds = self.evaluator.constraint_bounds();
        let entries = |row| pattern.row(row).iter().map(|&j| j as usize).zip(&self.jacobian[pattern.range(row)]);
        let mut shift = vec![0.0; n];
        for penalty in &self.penalties {
            let row = penalty.row;
            self.duals[row] = penalise(penalty, sign, bounds[row], sample.rows[row]).1;
            entries(row).for_each(|(j, entry)| shift[j] += entry * (self.duals[row] - penalty.multiplier));
        }
        let mut pull = vec![0.0; n];
        let mut size = vec![0.0; n];
        let mut summands = vec![0.0; bounds.len()];
        for (row, &dual) in self.duals.iter().enumerate() {
            for (j, entry) in entries(row) {
                pull[j] += entry * dual;
                size[j] += (entry * dual).abs();
                summands[row] += (entry * sample.x[j]).abs();
            }
        }
        [&mut shift, &mut pull, &mut size].into_iter().for_each(|values| self.sum_over_holders(values));

        let mut error = 0.0_f64;
        let mut noise = 0.0;
        let mut gap = 0.0;
        let row_violation = |row: usize| {
            let value = sample.rows[row];
            let nearest = bounds[row].project(sample.rows[row]);
            let is_rounding = summands[row] > HUGE && (value - nearest).abs() <= 1e-13 * summands[row];
            if is_rounding { 0.0 } else { violation(value, bounds[row]) }
        };
        let worst = |rows: &[usize]| rows.iter().map(|&row| row_violation(row)).fold(0.0, f64::max);
        for row in 0..bounds.len() {
            noise += 1e-15 * summands[row] * self.duals[row].abs();
        }
        for &row in &self.local_rows {
            error = error.max(slackness(sign * self.duals[row], sample.rows[row], bounds[row]));
        }
        let mut slope = vec![0.0; self.own];
        let mut pinned = Vec::new();
        let mut largest = [0.0_f64; 3];
        for (j, &bounds) in self.evaluator.variable_bounds()[..self.own].iter().enumerate() {
            let gradient = self.weight * self.gradient[j];
            let reduced = sign * (gradient - pull[j]);
            let room = if reduced > 0.0 { sample.x[j] - bounds.lower } else { bounds.upper - sample.x[j] };
            error = error.max(slackness(reduced, sample.x[j], bounds));
            if room * NEAR / self.objective_scale < reduced.abs() && room < NEAR * sample.x[j].abs().max(1.0) {
                gap += room * reduced.abs();
                pinned.push((j, reduced.abs()));
            } else {
                slope[j] = reduced;
            }
            noise += 1e-15 * (gradient * sample.x[j]).abs();
            let movable = if bounds.is_fixed() { 0.0 } else { shift[j] };
            largest
                .iter_mut()
                .zip([gradient, size[j], movable])
                .for_each(|(largest, value)| *largest = largest.max(value.abs()));
        }
        let [gradient, size, shift] = self.max(largest);
        let excesses = sample.rows.iter().zip(bounds).map(|(&value, bounds)| (value - bounds.project(value)).abs());
        let [error, local_violation, global_violation, excess] =
            self.max([error, worst(&self.local_rows), worst(&self.global_rows), excesses.fold(0.0, f64::max)]);
        // The last term lets a subproblem converge in which the penalties have outgrown the objective.
        let scale = size.clamp(gradient.max(1.0), 1000.0 * gradient.max(1.0)).max(1e-4 * size);
        let mut quality = Quality::UNDEFINED;
        if defined {
            quality.objective = self.weight * sample.objective;
            quality.unscaled.rows = excess;
            quality.violation = local_violation.max(global_violation);
            quality.stationarity = error / scale;
        }
        let [noise, gap] = self.sum([noise, gap]);
        let noise = noise + 2.0 * gap + 1e-14 * quality.objective.abs();
        let drowned = if size > 1e6 * gradient.max(1.0) { (2.0 * gradient + 1e-8 * size) / scale } else { 0.0 };
        Measure { quality, local_violation, scale, drowned, shift: shift / scale, gap, noise, slope, pinned }
    }
}
