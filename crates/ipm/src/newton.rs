//! Newton directions, with the matrix shifted until its inertia guarantees descent.

use cpre_kkt::Error;

use crate::engine::{End, Engine};
use crate::form::{Auxiliary, Form};
use crate::iterate::{DAMPING, Direction, Iterate, Primal};
use crate::line_search::ON_CONSTRAINTS;
use crate::steep::SteepBounds;
use crate::vector::{all_finite, dot, larger, max_abs, sum_abs};

const FIRST_SHIFT: f64 = 1e-4;
const SMALLEST_SHIFT: f64 = 1e-20;
const LARGEST_SHIFT: f64 = 1e40;
/// After a shift had to grow, this many iterations do not waste a factorisation on trying none.
const SHIFTED_STREAK: u32 = 2;
/// After this many shifted iterations in a row, variables share the shift by their curvature. Those within the
/// second factor of the stiffest get all of it.
const LONG_SHIFTED_RUN: u32 = 10;
const STIFF: f64 = 1e2;
/// Rows that were dependent this many times running are taken to stay so.
const DEPENDENT_STREAK: u32 = 3;
/// Multipliers that grow by the first factor in one step, and whose terms cancel by the second, show such rows.
const EXPLOSION: f64 = 1e5;
const CANCELLATION: f64 = 1e9;
/// Refinement aims at the first backward error; past the second, the factors are not trusted.
const GOOD_SOLVE: f64 = 1e-8;
const BAD_SOLVE: f64 = 1e-5;
/// The inverse penalty of a fused global row, per unit of `mu`.
const FUSED_SOFTNESS: f64 = 1e-9;

/// The barrier parameter whose softness the rows have in the final check.
const CHECKED_MU: f64 = 1e-9;

/// What a direction aims at.
#[derive(Clone, Copy)]
pub(crate) enum Aim<'a> {
    /// Zero complementarity: the predictor. It is not refined.
    Affine,
    /// The central path at `mu`.
    Centre(f64),
    /// The same, less this multiple of a predictor's second-order term.
    Corrected(f64, &'a Direction, f64),
}

/// The condensed Newton system of one form:
///
/// ```text
/// [ H + S_x + shift      J'                            ] [dx]     S = z / gap, summed over a variable's bounds
/// [ J                  -(sum 1 / (S_a + shift) + soft) ] [dy]     the sum is over a row's auxiliary variables
/// ```
pub(crate) struct Newton {
    /// What is added to the diagonal of the variables.
    pub(crate) shift: f64,
    last_shift: f64,
    /// Iterations left in which no shift of zero is tried, because one failed lately.
    shifted_streak: u32,
    /// Consecutive iterations that were shifted.
    shifted_run: u32,
    /// Each variable's share of the shift; empty while all are 1.
    shares: Vec<f64>,
    /// What is subtracted from the diagonal of the rows, because they are dependent.
    softness: f64,
    /// Consecutive iterations that needed `softness`.
    dependent_streak: u32,
    steep: SteepBounds,
    inverse_gaps: Vec<f64>,
    /// The diagonal without the shift, and with it; for auxiliary variables the latter is inverted.
    curvature: Vec<f64>,
    diagonal: Vec<f64>,
    row_diagonal: Vec<f64>,
    rhs: Vec<f64>,
    solution: Vec<f64>,
}

impl Newton {
    pub(crate) fn new(form: &Form, size: usize) -> Self {
        Self {
            shift: 0.0,
            last_shift: 0.0,
            shifted_streak: 0,
            shifted_run: 0,
            shares: Vec::new(),
            softness: 0.0,
            dependent_streak: 0,
            steep: SteepBounds::default(),
            inverse_gaps: vec![0.0; form.bounds.len()],
            curvature: vec![0.0; form.len()],
            diagonal: vec![0.0; form.len()],
            row_diagonal: vec![0.0; form.targets.len()],
            rhs: vec![0.0; size],
            solution: vec![0.0; size],
        }
    }

    /// Builds and factors the matrix at `at`.
    pub(crate) fn factor(&mut self, engine: &mut Engine, form: &Form, at: &mut Iterate, mu: f64) -> Result<(), End> {
        engine.matrix.load(engine.model, &at.primal.w[..form.n], form.weight, &at.y);
        let steep = if self.last_shift > 0.0 { self.steep.balance(engine, form, at, mu) } else { Vec::new() };
        self.set_curvature(form, at);
        steep.into_iter().for_each(|(j, curvature)| self.curvature[j] += curvature);

        self.shifted_run = if self.shift > 0.0 { self.shifted_run + 1 } else { 0 };
        if form.total_rows == 0.0 && self.shifted_run >= LONG_SHIFTED_RUN {
            self.share_shift(engine);
        }
        self.shift = 0.0;
        if self.shifted_streak > 0 {
            self.shifted_streak -= 1;
            self.raise_shift()?;
        }
        // A trial now and then shows whether the rows are still dependent.
        let assume_dependent = self.dependent_streak >= DEPENDENT_STREAK && !self.dependent_streak.is_multiple_of(16);
        self.softness = if assume_dependent { dependent_softness(mu) } else { 0.0 };
        self.correct_inertia(engine, form, mu)?;
        self.dependent_streak = if self.softness > 0.0 { self.dependent_streak + 1 } else { 0 };
        Ok(())
    }

    /// Sets the diagonal that the bounds and the auxiliary variables add.
    pub(crate) fn set_curvature(&mut self, form: &Form, at: &Iterate) {
        self.curvature[..form.n].fill(0.0);
        for j in 0..form.centre.len() {
            self.curvature[j] = form.proximal_curvature(j);
        }
        for (curvature, auxiliary) in self.curvature[form.n..].iter_mut().zip(&form.auxiliaries) {
            *curvature = auxiliary.curvature;
        }
        self.inverse_gaps.iter_mut().zip(&at.primal.gaps).for_each(|(inverse, gap)| *inverse = 1.0 / gap);
        for ((bound, z), inverse) in form.bounds.iter().zip(&at.z).zip(&self.inverse_gaps) {
            self.curvature[bound.index as usize] += z * inverse;
        }
    }

    /// Factors the loaded matrix with `shift` times each variable's weight added to its diagonal. Returns whether
    /// the inertia is that of a minimum.
    pub(crate) fn descends_with(
        &mut self,
        engine: &mut Engine,
        form: &Form,
        weights: &[f64],
        shift: f64,
    ) -> Result<bool, End> {
        self.shares = weights.to_vec();
        self.shares.resize(form.len(), 0.0);
        self.shift = shift;
        loop {
            let inertia = self.factor_shifted(engine, form, CHECKED_MU)?;
            let (wanted, softness) = (engine.matrix.wanted_negative, dependent_softness(CHECKED_MU));
            if inertia.zero == 0 && inertia.negative == wanted {
                return Ok(true);
            } else if inertia.negative > wanted {
                return Ok(false);
            } else if self.softness == 0.0 && form.total_rows > 0.0 {
                self.softness = softness;
            } else if inertia.zero > 0 || !engine.matrix.tighten() {
                return Ok(false);
            }
        }
    }

    /// The change of the variables that the force `pull` on them causes, along the constraints.
    pub(crate) fn respond(&mut self, engine: &mut Engine, pull: &[f64]) -> &[f64] {
        self.rhs.fill(0.0);
        self.rhs[..pull.len()].copy_from_slice(pull);
        engine.matrix.solve(&self.rhs, &mut self.solution, Some(GOOD_SOLVE));
        &self.solution[..pull.len()]
    }

    /// The change of `w` that minimises the squares of the linearised residuals, each divided by what its row is
    /// `allowed`, and of the changes, each divided by its `reach`. The model's gradients must be those of `primal`.
    pub(crate) fn least_squares(
        &mut self,
        engine: &mut Engine,
        form: &Form,
        primal: &Primal,
        reach: &[f64],
        allowed: &[f64],
    ) -> Result<Vec<f64>, End> {
        let (n, first_row) = (form.n, engine.matrix.first_row);
        engine.matrix.load(engine.model, &primal.w[..n], 0.0, &vec![0.0; allowed.len()]);
        let stiffness: Vec<f64> =
            reach[..form.counted_variables].iter().map(|reach| reach.powi(-2).min(1e100)).collect();
        let mut softness: Vec<f64> = allowed.iter().map(|allowed| allowed * allowed).collect();
        form.auxiliaries
            .iter()
            .zip(&reach[n..])
            .for_each(|(slack, reach)| softness[slack.row as usize] += reach * reach);
        engine.matrix.set_diagonals(&stiffness, &softness[..form.counted_rows]);
        factor(engine)?;
        self.rhs.fill(0.0);
        self.rhs[first_row..].iter_mut().zip(&primal.residual).for_each(|(to, from)| *to = -from);
        engine.matrix.solve(&self.rhs, &mut self.solution, Some(1e-14));
        let of_slack = |(slack, reach): (&Auxiliary, &f64)| {
            -slack.sign() * reach * reach * self.solution[first_row + slack.row as usize]
        };
        Ok(self.solution[..n].iter().copied().chain(form.auxiliaries.iter().zip(&reach[n..]).map(of_slack)).collect())
    }

    /// Where variables differ widely in scale, a shift that suits the stiffest freezes all others. This gives each a
    /// share in proportion to the curvature that it has shown lately, as in Marquardt's method.
    fn share_shift(&mut self, engine: &Engine) {
        let curvatures = &engine.matrix.hessian_diagonal;
        let [largest] = engine.model.ranks.max([max_abs(curvatures)]);
        self.shares.resize(curvatures.len(), 1.0);
        for (share, curvature) in self.shares.iter_mut().zip(curvatures) {
            let wanted = if *curvature == 0.0 { 1.0 } else { (STIFF * curvature.abs() / largest).min(1.0) };
            *share = wanted.max(0.5 * *share);
        }
    }

    fn correct_inertia(&mut self, engine: &mut Engine, form: &Form, mu: f64) -> Result<(), End> {
        let wanted = engine.matrix.wanted_negative;
        let mut softened_here = false;
        loop {
            let inertia = self.factor_shifted(engine, form, mu)?;
            if inertia.zero == 0 && inertia.negative == wanted {
                break;
            }
            if inertia.negative <= wanted && self.softness == 0.0 && form.total_rows > 0.0 && !softened_here {
                (self.softness, softened_here) = (dependent_softness(mu), true);
            } else if inertia.zero > 0 || inertia.negative > wanted || !engine.matrix.tighten() {
                if self.shift > 0.0 {
                    self.shifted_streak = SHIFTED_STREAK;
                }
                self.raise_shift()?;
            }
        }
        if self.shift > 0.0 {
            self.last_shift = self.shift;
        }
        Ok(())
    }

    fn raise_shift(&mut self) -> Result<(), End> {
        self.shift = match (self.shift > 0.0, self.last_shift > 0.0) {
            (false, false) => FIRST_SHIFT,
            (false, true) => (self.last_shift / 3.0).max(SMALLEST_SHIFT),
            (true, _) if self.shift > 1e5 * self.last_shift => 100.0 * self.shift,
            (true, _) => 8.0 * self.shift,
        };
        if self.shift > LARGEST_SHIFT { Err(End::Stalled("the Newton matrix stays singular")) } else { Ok(()) }
    }

    fn factor_shifted(&mut self, engine: &mut Engine, form: &Form, mu: f64) -> Result<cpre_kkt::Inertia, End> {
        self.diagonal.iter_mut().zip(&self.curvature).for_each(|(to, from)| *to = from + self.shift);
        for ((diagonal, curvature), share) in self.diagonal.iter_mut().zip(&self.curvature).zip(&self.shares) {
            *diagonal = curvature + share * self.shift;
        }
        self.row_diagonal.fill(self.softness);
        for &i in engine.global_rows {
            self.row_diagonal[i] += FUSED_SOFTNESS * mu.min(1.0);
        }
        for (auxiliary, diagonal) in form.auxiliaries.iter().zip(&mut self.diagonal[form.n..]) {
            *diagonal = 1.0 / larger(1e-100, *diagonal);
            self.row_diagonal[auxiliary.row as usize] += *diagonal;
        }
        engine.matrix.set_diagonals(&self.diagonal[..form.counted_variables], &self.row_diagonal[..form.counted_rows]);
        factor(engine)
    }

    /// The direction for `aim` that removes `residual`. Where the factors prove inaccurate they are improved.
    pub(crate) fn direction(
        &mut self,
        engine: &mut Engine,
        form: &Form,
        at: &Iterate,
        aim: Aim,
        direction: &mut Direction,
    ) -> Result<(), End> {
        let mu = match aim {
            Aim::Affine => 0.0,
            Aim::Centre(mu) | Aim::Corrected(mu, ..) => mu,
        };
        let mut shifted = false;
        loop {
            let error = self.solve(engine, form, at, aim, &at.primal.residual, direction);
            if self.softness == 0.0 && cancels(engine, form, at, direction) {
                (self.softness, self.dependent_streak) = (dependent_softness(mu), DEPENDENT_STREAK);
                self.correct_inertia(engine, form, mu)?;
                continue;
            }
            if error <= BAD_SOLVE || (shifted && error.is_finite()) {
                return Ok(());
            }
            if !engine.matrix.tighten() {
                if self.softness == 0.0 && form.total_rows > 0.0 {
                    self.softness = dependent_softness(mu);
                } else {
                    shifted = true;
                    self.raise_shift()?;
                }
            }
            self.correct_inertia(engine, form, mu)?;
        }
    }

    /// One solve with the present factors. Returns its backward error, infinite if the direction is undefined.
    pub(crate) fn solve(
        &mut self,
        engine: &mut Engine,
        form: &Form,
        at: &Iterate,
        aim: Aim,
        residual: &[f64],
        direction: &mut Direction,
    ) -> f64 {
        let (n, first_row) = (form.n, engine.matrix.first_row);
        // Until the solve is done, `direction.w` holds its right-hand side and `direction.z` its part without `dw`.
        direction.w.iter_mut().zip(&at.lagrangian).for_each(|(to, from)| *to = -from);
        for (b, bound) in form.bounds.iter().enumerate() {
            let index = bound.index as usize;
            let (mu, correction) = match aim {
                Aim::Affine => (0.0, 0.0),
                Aim::Centre(mu) => (mu, 0.0),
                Aim::Corrected(mu, affine, weight) => (mu, weight * bound.sign * affine.w[index] * affine.z[b]),
            };
            direction.z[b] = (mu - correction) * self.inverse_gaps[b] - at.z[b];
            direction.w[index] += bound.sign * (direction.z[b] - DAMPING * mu * f64::from(bound.lone));
        }
        self.rhs[..n].copy_from_slice(&direction.w[..n]);
        self.rhs[first_row..].iter_mut().zip(residual).for_each(|(to, from)| *to = -from);
        for (a, auxiliary) in form.auxiliaries.iter().enumerate() {
            self.rhs[first_row + auxiliary.row as usize] -=
                auxiliary.sign() * direction.w[n + a] * self.diagonal[n + a];
        }

        let tolerance = (!matches!(aim, Aim::Affine)).then_some(GOOD_SOLVE);
        let error = engine.matrix.solve(&self.rhs, &mut self.solution, tolerance);

        direction.w[..n].copy_from_slice(&self.solution[..n]);
        direction.y.copy_from_slice(&self.solution[first_row..]);
        for (a, auxiliary) in form.auxiliaries.iter().enumerate() {
            let pull = auxiliary.sign() * direction.y[auxiliary.row as usize];
            direction.w[n + a] = (direction.w[n + a] - pull) * self.diagonal[n + a];
        }
        let (mut primal_rate, mut dual_rate) = (0.0, 0.0);
        for (b, bound) in form.bounds.iter().enumerate() {
            let relative = bound.sign * direction.w[bound.index as usize] * self.inverse_gaps[b];
            direction.z[b] -= at.z[b] * relative;
            primal_rate = larger(primal_rate, -relative);
            if -direction.z[b] > dual_rate * at.z[b] {
                dual_rate = -direction.z[b] / at.z[b];
            }
        }
        let error = if all_finite(&self.solution) { error } else { f64::INFINITY };
        let [primal_rate, dual_rate, error] = engine.model.ranks.max([primal_rate, dual_rate, error]);
        (direction.primal_room, direction.dual_room) = (1.0 / primal_rate, 1.0 / dual_rate);
        error
    }

    /// Sets the row multipliers to the smallest that fit the gradient. Returns false, with all of them zero, if
    /// those are large.
    pub(crate) fn estimate_multipliers(
        &mut self,
        engine: &mut Engine,
        form: &Form,
        at: &mut Iterate,
    ) -> Result<bool, End> {
        const LARGEST_ESTIMATE: f64 = 1e3;
        at.y.fill(0.0);
        at.differentiate(engine.model, form);
        engine.matrix.load(engine.model, &at.primal.w[..form.n], 0.0, &at.y);
        self.curvature.fill(1.0);
        (self.shift, self.softness) = (0.0, 1e-10);
        let inertia = self.factor_shifted(engine, form, 0.0)?;
        if inertia.zero > 0 || inertia.negative != engine.matrix.wanted_negative {
            return Ok(false);
        }
        let first_row = engine.matrix.first_row;
        self.rhs.fill(0.0);
        self.rhs[..form.n].iter_mut().zip(&at.lagrangian).for_each(|(to, from)| *to = -from);
        for (auxiliary, gradient) in form.auxiliaries.iter().zip(&at.lagrangian[form.n..]) {
            self.rhs[first_row + auxiliary.row as usize] += auxiliary.sign() * gradient;
        }
        engine.matrix.solve(&self.rhs, &mut self.solution, None);
        let estimate = &self.solution[first_row..];
        let small = !engine.model.ranks.any(!estimate.iter().all(|y| y.abs() <= LARGEST_ESTIMATE));
        if small {
            at.y.copy_from_slice(estimate);
            at.differentiate(engine.model, form);
        }
        Ok(small)
    }
}

/// Whether the multipliers' step is huge and does nothing. Rows that are dependent up to rounding cause that, when
/// their pivot is noise that happens to have the right sign.
fn cancels(engine: &Engine, form: &Form, at: &Iterate, direction: &Direction) -> bool {
    let model = &*engine.model;
    let [step, present] = model.ranks.max([max_abs(&direction.y), max_abs(&at.y)]);
    if !(step > EXPLOSION * present.max(1.0)) {
        return false;
    }
    // Rows that contradict each other at this point need their long step.
    let weights = &direction.y[..form.counted_rows];
    let [contradiction, weight] = model.ranks.sum([dot(weights, &at.primal.residual), sum_abs(weights)]);
    if contradiction.abs() > ON_CONSTRAINTS * weight {
        return false;
    }
    let mut effect = vec![0.0; model.n()];
    model.transposed_product(&direction.y, &mut effect);
    let [terms, effect] = model.ranks.max([max_abs(&model.transposed_magnitudes(&direction.y)), max_abs(&effect)]);
    terms > CANCELLATION * effect
}

fn dependent_softness(mu: f64) -> f64 {
    1e-8 * mu.clamp(1e-12, 1e4).powf(0.25)
}

fn factor(engine: &mut Engine) -> Result<cpre_kkt::Inertia, End> {
    let monitor = engine.monitor;
    engine.matrix.factor(&|| monitor.stop().is_some()).map_err(|error| match error {
        Error::Stopped => End::Limit(engine.model.ranks.limit(monitor.stop()).unwrap_or(crate::Limit::Cancelled)),
        _ => End::Stalled("the Newton matrix cannot be factored"),
    })
}
