//! The factorisation as its users see it.

use std::fmt;

use crate::analysis::{Effort, Role, analyse};
use crate::border::Border;
use crate::numeric::{Factors, Halt, Limits, Request};
use crate::residual::Residual;
use crate::review::Review;
use crate::{Error, Inertia, Structure};

/// The pivot thresholds, from the loosest to the strictest.
const LIMITS: [Limits; 4] = [
    Limits { growth: 1e8, crowded: 1e30 },
    Limits { growth: 1e6, crowded: 1e14 },
    Limits { growth: 1e4, crowded: 1e11 },
    Limits { growth: 1e2, crowded: 1e8 },
];

/// The corrections that one refined solve may make.
const MAX_CORRECTIONS: usize = 10;

/// `P A P' = L D L'` for matrices of one pattern, where `D` has blocks of order one and two.
pub struct Ldl {
    structure: Structure,
    factors: Factors,
    border: Option<Box<Border>>,
    review: Review,
    strictness: usize,
    /// Whether the last factorisation ran to its end.
    factored: bool,
    flops: f64,
    /// A vector with all of the plan's slots.
    work: Vec<f64>,
    residual: Residual,
    best: Vec<f64>,
}

impl fmt::Debug for Ldl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ldl").field("structure", &self.structure).field("flops", &self.flops()).finish_non_exhaustive()
    }
}

impl Ldl {
    /// Orders the matrix and plans its factorisation. `values` are those of a typical matrix, such as the first;
    /// they affect only the speed of later calls.
    pub fn analyse(structure: Structure, values: &[f64]) -> Result<Self, Error> {
        let _span = tracing::debug_span!("analyse").entered();
        Self::new(structure, values, Role::Own)
    }

    pub(crate) fn for_border(structure: Structure, values: &[f64]) -> Result<Self, Error> {
        Self::new(structure, values, Role::Border)
    }

    fn new(structure: Structure, values: &[f64], role: Role) -> Result<Self, Error> {
        let factors = (structure.check_hints())
            .and_then(|()| structure.pattern.check_values(values))
            .and_then(|()| analyse(&structure, values, &[], role, Effort::Repaid))
            .and_then(|plan| Factors::new(plan, structure.parallel));
        let border = match &structure.collective {
            Some(collective) => {
                Some(Box::new(Border::new(&structure, collective, factors.as_ref().map(Factors::plan))?))
            }
            None => None,
        };
        let factors = factors?;
        let (flops, work, best) = (factors.plan().flops, Vec::new(), Vec::new());
        Ok(Self {
            structure,
            factors,
            border,
            review: Review::default(),
            strictness: 0,
            factored: false,
            flops,
            work,
            residual: Residual::default(),
            best,
        })
    }

    /// Factors the matrix with these `values` and returns its inertia.
    ///
    /// It may give up and return the inertia `(0, max_negative + 1, 0)` as soon as it has found a negative eigenvalue
    /// and knows that more than `max_negative` are not positive. `stop` is called every few milliseconds, from any thread of the pool.
    /// After giving up or an error there are no factors to solve with.
    pub fn factor(
        &mut self,
        values: &[f64],
        max_negative: Option<usize>,
        stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<Inertia, Error> {
        let _span = tracing::trace_span!("factor").entered();
        self.reconsider_plan(values);
        let (limits, max_negative) = (LIMITS[self.strictness], max_negative.unwrap_or(usize::MAX));
        match self.run(Request { values, history: &[], limits, max_negative, stop }) {
            Ok(inertia) => Ok(inertia),
            Err(Halt::TooNegative) => Ok(Inertia { negative: max_negative + 1, ..Inertia::default() }),
            Err(Halt::Failed(error)) => Err(error),
        }
    }

    /// Analyses again if the factorisations so far suggest it, and keeps the better plan. No other rank is involved.
    fn reconsider_plan(&mut self, values: &[f64]) {
        if self.structure.pattern.check_values(values).is_err() {
            return;
        }
        let Some(advice) = self.review.advice(self.factors.plan(), values.len()) else { return };
        let _span = tracing::debug_span!("analyse").entered();
        let scale = if advice.rematch { self.factors.scale() } else { &[] };
        if let Ok(plan) = analyse(&self.structure, values, scale, Role::Own, advice.effort)
            && plan.flops < advice.flops
            && let Ok(factors) = Factors::new(plan, self.structure.parallel)
        {
            self.border.iter_mut().for_each(|border| border.follow(factors.plan()));
            self.factors = factors;
        }
    }

    pub(crate) fn run(&mut self, request: Request) -> Result<Inertia, Halt> {
        self.factored = false;
        let own = self.factors.factor(&self.structure.pattern, request);
        if let Ok(tally) = &own {
            tracing::trace!(flops = tally.flops, delayed = tally.delayed);
            self.flops = tally.flops;
            self.review.record(self.factors.plan(), tally);
        }
        let own = own.map(|tally| tally.inertia);
        let inertia = match &mut self.border {
            Some(border) => border.factor(&self.structure.pattern, &self.factors, own, request)?,
            None => own?,
        };
        self.factored = true;
        Ok(inertia)
    }

    /// Replaces `rhs` by the solution, without refinement. The component along a zero pivot is zero.
    /// Without factors, or if the length is wrong, the result is NaN.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        let n = self.structure.pattern.dimension();
        if !self.factored || rhs.len() != n {
            return rhs.fill(f64::NAN);
        }
        let _span = tracing::trace_span!("solve").entered();
        self.border.iter().for_each(|border| border.count_once(rhs));
        let between = |x: &mut [f64]| self.border.iter_mut().for_each(|border| border.solve(x));
        let slots = self.factors.plan().slots;
        if slots == n {
            return self.factors.solve(rhs, between);
        }
        self.work.resize(slots, 0.0);
        self.work[..n].copy_from_slice(rhs);
        self.factors.solve(&mut self.work, between);
        rhs.copy_from_slice(&self.work[..n]);
    }

    /// Solves the system with these `values`, which may differ slightly from those factored, by iterative
    /// refinement. Ends when the backward error is at most `tolerance` or no longer falls, leaves the best iterate
    /// in `x` and returns its error: infinite if there are no factors, a length is wrong or `x` is not finite.
    ///
    /// The backward error is the largest `|b - A x|` of a row relative to that row's `|A| |x| + |b|` plus a small
    /// share of the equilibrated norm of `x`. A huge diagonal in one row therefore excuses no error in another.
    pub fn solve_refined(&mut self, values: &[f64], rhs: &[f64], x: &mut [f64], tolerance: f64) -> f64 {
        let pattern = &self.structure.pattern;
        if !self.factored
            || rhs.len() != pattern.dimension()
            || x.len() != rhs.len()
            || pattern.check_values(values).is_err()
        {
            x.fill(f64::NAN);
            return f64::INFINITY;
        }
        x.copy_from_slice(rhs);
        self.solve(x);
        let mut error = self.backward_error(values, rhs, x);
        let (mut best_error, mut slow_steps) = (f64::INFINITY, 0);
        for _ in 0..MAX_CORRECTIONS {
            if error <= tolerance.max(f64::EPSILON) || error == f64::INFINITY || slow_steps == 2 {
                break;
            }
            if error < best_error {
                best_error = error;
                self.best.clear();
                self.best.extend_from_slice(x);
            }
            let mut correction = std::mem::take(&mut self.residual.value);
            self.solve(&mut correction);
            x.iter_mut().zip(&correction).for_each(|(x, step)| *x += step);
            self.residual.value = correction;
            error = self.backward_error(values, rhs, x);
            slow_steps += usize::from(error > 0.5 * best_error);
        }
        if best_error < error {
            x.copy_from_slice(&self.best);
        }
        error.min(best_error)
    }

    fn backward_error(&mut self, values: &[f64], rhs: &[f64], x: &[f64]) -> f64 {
        let mut rhs = rhs;
        if let Some(border) = self.border.as_ref().filter(|border| !border.is_first_rank()) {
            self.work.clear();
            self.work.extend_from_slice(rhs);
            border.count_once(&mut self.work);
            rhs = &self.work;
        }
        self.residual.compute(&self.structure.pattern, values, self.factors.scale(), rhs, x);
        match &mut self.border {
            Some(border) => border.complete_residual(&mut self.residual),
            None => self.residual.backward_error(),
        }
    }

    /// Makes later factorisations choose their pivots more strictly, which is slower and more accurate.
    /// Returns `false` if they are at the strictest already.
    pub fn tighten(&mut self) -> bool {
        let possible = self.strictness + 1 < LIMITS.len();
        self.strictness += usize::from(possible);
        possible
    }

    /// The structure that was analysed.
    #[doc(hidden)]
    pub fn structure(&self) -> &Structure {
        &self.structure
    }

    /// This rank's floating-point operations in the last complete factorisation, or those planned for the first.
    pub fn flops(&self) -> f64 {
        self.flops + self.border.as_ref().map_or(0.0, |border| border.schur().flops())
    }

    /// The entries of `L` and `D` on this rank, as last computed or as planned.
    pub fn factor_entries(&self) -> usize {
        self.factors.entries() + self.border.as_ref().map_or(0, |border| border.schur().factor_entries())
    }
}
