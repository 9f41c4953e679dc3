//! The stage search as the inner solve of the outer loop (section 3 of Xu and Chen).

use cpre_expr::Problem;
use cpre_ipm::{Iteration, Limit, Monitor, Penalty, Phase, Quality, Status};

use super::anderson::Anderson;
use super::answer::{Judge, Kept};
use super::merit::{Measure, Merit, Sample};
use super::part::Part;
use super::step::{Candidate, line_search};
use super::sweep::{Blocks, Swept, Visit};
use super::tune;
use crate::options::{Acceleration, Method, Options, PenaltyKind};
use crate::outer::{self, GlobalRow, Goal, Inner, Pace, Penalties, Shape, Stop, Trial, Verdict};

/// A merit this far below zero has left for infinity.
const DIVERGED: f64 = -1e18;
/// The unbounded subproblems after which the model itself is examined for a ray.
const SUSPICIOUS: usize = 3;
/// The sweeps in a row in which a block may fail to satisfy its own constraints.
const TROUBLED_SWEEPS: usize = 3;
/// Under `auto`, the sweeps within which the error must halve.
const HAND_OVER_AFTER: usize = 60;

/// Large penalties freeze a block search, so they start low and grow slowly.
fn pace() -> Pace {
    Pace {
        first_penalty: tune!("C0", 1.0),
        growth: tune!("GROW", 10.0),
        contraction: tune!("CONTR", 0.5),
        first_omega: tune!("OM0", 0.1),
        tightening: tune!("TIGHT", 0.5),
    }
}

/// One rank's state of the search. Every method is collective.
pub(super) struct Search<'a> {
    part: &'a Part<'a>,
    options: &'a Options,
    monitor: &'a dyn Monitor,
    pub(super) merit: Merit,
    pub(super) blocks: Blocks<'a>,
    pub(super) judge: Judge<'a>,
    anderson: Anderson,
    pub(super) current: Sample,
    goal: Goal,
    /// The optimality error after the latest sweep, and what it is relative to.
    error: (f64, f64),
    /// The lowest error of the whole problem, and the sweep that halved it last.
    record: (f64, usize),
    pub(super) best: Kept,
    pub(super) sweeps: usize,
    pub(super) subproblems: usize,
    divergences: usize,
    troubled_sweeps: usize,
    /// Whether a subsolver broke down, which no other method is asked to make up for.
    pub(super) broke_down: bool,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        part: &'a Part,
        mut merit: Merit,
        start: Sample,
        judge: Judge<'a>,
        options: &'a Options,
        monitor: &'a dyn Monitor,
    ) -> Self {
        let measure = merit.measure(&start);
        let limit = options.newton.violation_limit();
        // The search converges linearly, so it aims at a tenth of what the final check allows, not at rounding level.
        let omega = (100.0 * options.newton.tol).min(options.newton.stationarity_limit());
        let [variables] = merit.max([start.x.len() as f64]);
        Self {
            blocks: Blocks::new(part, merit.ranks.rank(), options, monitor),
            anderson: Anderson::new((1e7 / variables).clamp(5.0, tune!("MEM", 50.0)) as usize),
            goal: Goal { omega, eta: (10.0 * options.newton.tol).min(limit), violation_limit: limit },
            error: (measure.quality.stationarity.min(1.0), measure.scale),
            record: (f64::INFINITY, 0),
            best: Kept::new(&start, &merit, measure.quality),
            current: start,
            sweeps: 0,
            subproblems: 0,
            divergences: 0,
            troubled_sweeps: 0,
            broke_down: false,
            part,
            options,
            monitor,
            merit,
            judge,
        }
    }

    /// The first penalties.
    pub(super) fn penalties(&self) -> Penalties {
        let merit = &self.merit;
        let given = self.part.model.start_duals().filter(|_| self.options.warm_start && merit.weight > 0.0);
        let global = |&row: &usize| GlobalRow {
            row,
            bounds: merit.evaluator.constraint_bounds()[row],
            scale: merit.row_scales[row],
            multiplier: given.map(|duals| duals[row]).filter(|dual| dual.is_finite()).unwrap_or(0.0),
        };
        let shape = if self.options.penalty == PenaltyKind::Exact { Shape::Smoothed } else { Shape::Augmented };
        Penalties::new(
            shape,
            merit.global_rows.iter().map(global).collect(),
            merit.objective_scale,
            pace().first_penalty,
        )
    }

    /// Solves the isolated blocks once each, and the others by the outer loop.
    pub(super) fn run(&mut self) -> Verdict {
        self.report(&self.best.quality, 0.0);
        if self.options.newton.max_iter == 0 {
            return Verdict::new(Status::Limit(Limit::Iterations), "stopped at a limit");
        }
        let swept = match self.sweep(Visit::Isolated) {
            Ok(swept) => swept,
            Err(verdict) => return verdict,
        };
        self.current = self.merit.sample(swept.x);
        let alone = self.blocks.colours == 0;
        self.sweeps += usize::from(alone);
        let quality = self.measure(&self.current.clone()).quality;
        if alone {
            self.report(&quality, 1.0);
        }
        match swept.trouble {
            Some(verdict) if verdict.status != Status::Inexact => verdict,
            _ if swept.unbounded => self.find_feasible_point().err().unwrap_or_else(Verdict::unbounded),
            _ if !alone => self.outer_loop(),
            _ if self.verify() => Verdict::optimal(),
            trouble => {
                trouble.unwrap_or_else(|| Verdict::new(Status::Failed, "the blocks' solutions fail the final check"))
            }
        }
    }

    fn outer_loop(&mut self) -> Verdict {
        let (mut penalties, goal) = (self.penalties(), self.goal);
        outer::run(self, &mut penalties, &pace(), goal)
    }

    fn sweep(&mut self, visit: Visit) -> Result<Swept, Verdict> {
        let exact = 1e-3 * self.goal.omega;
        let tolerance = match self.options.acceleration {
            Acceleration::Anderson if visit == Visit::Interacting => {
                (tune!("KAPPA", 1e-2) * self.error.0).min(tune!("TOL0", 1e-4))
            }
            _ => (1e-2 * self.error.0).min(exact),
        };
        let swept = self.blocks.sweep(&mut self.merit, &self.current, visit, (tolerance, self.error.1));
        swept.inspect_err(|verdict| self.broke_down = verdict.status == Status::Failed)
    }

    /// Measures a point at which the blocks' multipliers belong, and keeps it if it is the best so far.
    fn measure(&mut self, sample: &Sample) -> Measure {
        let measure = self.merit.measure(sample);
        if self.merit.weight > 0.0 && measure.quality.is_better_than(&self.best.quality, self.merit.sign()) {
            self.best = Kept::new(sample, &self.merit, measure.quality);
        }
        measure
    }

    fn report(&self, quality: &Quality, length: f64) {
        let mut line = Iteration::default();
        (line.number, line.phase, line.primal_length) = (self.sweeps, Phase::Sweep, length);
        (line.objective, line.violation, line.dual_error) =
            (quality.objective, quality.violation, quality.stationarity);
        self.monitor.iteration(&line);
    }

    /// The paper's rule: the summed step if it improves, and else the best single one.
    fn literal_step(&mut self, from: &Candidate, summed: Candidate, best_block: Option<u32>, noise: f64) -> Candidate {
        let must_sum = self.merit.local_violation(&from.sample) > self.goal.violation_limit;
        match best_block {
            Some(block) if !(must_sum || summed.merit < from.merit - noise) => {
                from.with_block(&mut self.merit, &summed, &self.part.labels.variable_blocks, block)
            }
            _ => summed,
        }
    }

    /// A line search along the summed step, and another from there towards the mixed point. Returns the first's length.
    fn accelerated_step(
        &mut self,
        from: &Candidate,
        summed: Candidate,
        block: Option<u32>,
        noise: f64,
    ) -> (Candidate, f64) {
        let mixed = self.anderson.mix(&*self.merit.ranks).map(|x| Candidate::at(&mut self.merit, x));
        let (next, length) = match line_search(&mut self.merit, from, &summed, noise) {
            Some(found) => found,
            None => (self.literal_step(from, summed, block, noise), 1.0),
        };
        let further = mixed.as_ref().and_then(|mixed| line_search(&mut self.merit, &next, mixed, noise));
        if tune!("V", 0.0) > 0.0 {
            eprintln!(
                "   from {:.10e} ls {:.2e} (t {:.3}) mixed {:.2e} took {:.2e} (t {:.3}) noise {:.1e} stiff {:.1e}",
                from.merit,
                next.merit - from.merit,
                length,
                mixed.map_or(f64::NAN, |m| m.merit - from.merit),
                further.as_ref().map_or(f64::NAN, |m| m.0.merit - from.merit),
                further.as_ref().map_or(f64::NAN, |m| m.1),
                noise,
                self.merit.stiffness
            );
        }
        (further.map_or(next, |found| found.0), length)
    }

    /// Stiffens the local constraints if the blocks' new multipliers show that the merit of the last step was misjudged.
    fn adapt_stiffness(&mut self, (before, believed): (f64, f64), noise: f64) {
        let misjudged = (self.merit.of(&self.current) - believed).abs() > 0.5 * (before - believed).abs() + noise;
        self.merit.stiffness =
            (self.merit.stiffness * if misjudged { tune!("STIFF", 4.0) } else { tune!("SOFT", 0.8) }).clamp(1e-3, 1e12);
    }

    /// Fails if the search must end after this sweep.
    fn check_progress(&mut self, trouble: Option<Verdict>, quality: &Quality) -> Result<(), Verdict> {
        self.troubled_sweeps = if trouble.is_some() { self.troubled_sweeps + 1 } else { 0 };
        let error = quality.stationarity.max(quality.violation);
        if error < 0.5 * self.record.0 {
            self.record = (error, self.sweeps);
        }
        if let Some(verdict) = trouble.filter(|_| self.troubled_sweeps >= TROUBLED_SWEEPS) {
            Err(verdict)
        } else if self.options.method == Method::Auto && self.sweeps > self.record.1 + HAND_OVER_AFTER {
            Err(Verdict::new(Status::Failed, "the stage search stalled"))
        } else {
            Ok(())
        }
    }

    /// Sweeps until the subproblem is solved to `omega`, or stalls.
    fn descend(&mut self, omega: f64) -> Result<Trial, Stop> {
        let (mut stall, mut last_step) = (Stall::default(), None);
        loop {
            if self.sweeps >= self.options.newton.max_iter {
                return Err(Stop::End(Verdict::new(Status::Limit(Limit::Iterations), "stopped at a limit")));
            }
            let swept = self.sweep(Visit::Interacting).map_err(Stop::End)?;
            self.sweeps += 1;
            let summed = self.merit.sample(swept.x);
            let measure = self.measure(&summed);
            if swept.unbounded || self.merit.of(&summed) < DIVERGED {
                return Err(self.diverge(summed, &measure.quality));
            }
            self.check_progress(swept.trouble, &measure.quality).map_err(Stop::End)?;

            // Multipliers are only as good as the subproblem's solution, so its error stays well below their change.
            let error = measure.quality.stationarity.max(measure.local_violation * self.goal.omega / self.goal.eta);
            let solved = error <= omega.min((tune!("REL", 0.1) * measure.shift).max(self.goal.omega));
            if error.is_finite() {
                self.error = (error.max(self.goal.omega.min(omega)), measure.scale);
                self.anderson.record(&*self.merit.ranks, &summed.x, &measure.slope);
            }
            if let Some(merits) = last_step {
                self.adapt_stiffness(merits, measure.noise);
            }
            let from = Candidate::new(&self.merit, self.current.clone());
            if solved || stall.has_lasted(error, from.merit, measure.noise) {
                self.report(&measure.quality, 1.0);
                let pick = |all: &[f64]| self.merit.global_rows.iter().map(|&row| all[row]).collect();
                let (values, duals) = (pick(&summed.rows), pick(&self.merit.duals));
                self.current = summed;
                let accuracy = if solved { error } else { f64::INFINITY };
                return Ok(Trial { accuracy, quality: measure.quality, values, duals });
            }

            let (summed, noise) =
                (Candidate::new(&self.merit, summed), if error.is_finite() { measure.noise } else { 0.0 });
            let (next, length) = match self.options.acceleration {
                Acceleration::Anderson => self.accelerated_step(&from, summed, swept.best_block, noise),
                Acceleration::None => (self.literal_step(&from, summed, swept.best_block, noise), 1.0),
            };
            self.report(&measure.quality, length);
            last_step = Some((from.merit, next.merit));
            if next.merit.is_finite() {
                self.current = next.sample;
            }
        }
    }

    /// Decides what an unbounded subproblem, with its point `far`, says about the model.
    fn diverge(&mut self, far: Sample, quality: &Quality) -> Stop {
        if quality.violation <= self.goal.violation_limit && self.merit.sign() * quality.objective < 1e-6 * DIVERGED {
            self.current = far;
            return Stop::End(Verdict::unbounded());
        }
        self.divergences += 1;
        if self.divergences == SUSPICIOUS && self.merit.weight > 0.0 {
            if let Err(verdict) = self.find_ray() {
                return Stop::End(verdict);
            }
        }
        Stop::Diverged
    }

    /// Ends the solve as unbounded if, from a feasible point, one block can improve for ever while everything holds.
    fn find_ray(&mut self) -> Result<(), Verdict> {
        match self.find_feasible_point() {
            Err(verdict) if verdict.status == Status::Failed && !self.broke_down => return Ok(()),
            other => other?,
        }
        let swept = self.sweep(Visit::Holding)?;
        let far = self.merit.sample(swept.x);
        if swept.unbounded && self.merit.measure(&far).quality.violation <= self.goal.violation_limit {
            self.current = far;
            return Err(Verdict::unbounded());
        }
        Ok(())
    }

    /// Moves to a feasible point by the same search without the objective.
    fn find_feasible_point(&mut self) -> Result<(), Verdict> {
        if self.blocks.colours == 0 {
            return Ok(());
        }
        (self.merit.weight, self.merit.penalties, self.error) = (0.0, Vec::new(), (1.0, 1.0));
        let verdict = self.outer_loop();
        (self.merit.weight, self.record) = (1.0, (f64::INFINITY, self.sweeps));
        self.anderson.clear();
        if verdict.status == Status::Optimal { Ok(()) } else { Err(verdict) }
    }
}

impl Inner for Search<'_> {
    fn minimise(&mut self, penalties: &[Penalty], omega: f64) -> Result<Trial, Stop> {
        self.subproblems += 1;
        let same = |(old, new): (&Penalty, &Penalty)| old.quadratic == new.quadratic;
        let same_curvature =
            self.merit.penalties.len() == penalties.len() && self.merit.penalties.iter().zip(penalties).all(same);
        self.merit.penalties = penalties.to_vec();
        if same_curvature && self.sweeps > 0 {
            let measure = self.merit.measure(&self.current);
            self.anderson.interrupt();
            self.anderson.record(&*self.merit.ranks, &self.current.x, &measure.slope);
        } else {
            self.anderson.clear();
        }
        let before = (self.current.clone(), self.merit.duals.clone(), self.error);
        let trial = self.descend(omega);
        if let Err(Stop::Diverged) = trial {
            (self.current, self.merit.duals, self.error) = before;
        }
        trial
    }

    fn verify(&mut self) -> bool {
        self.merit.weight == 0.0 || self.judge.verify(&mut self.merit, &self.current, &self.options.newton)
    }

    fn agree(&self, value: f64) -> f64 {
        self.merit.max([value])[0]
    }
}

/// Notices when neither the error nor the merit falls any more.
struct Stall {
    error: f64,
    merit: f64,
    idle_sweeps: usize,
}

impl Default for Stall {
    fn default() -> Self {
        Self { error: f64::INFINITY, merit: f64::INFINITY, idle_sweeps: 0 }
    }
}

impl Stall {
    const PATIENCE: usize = 100;

    fn has_lasted(&mut self, error: f64, merit: f64, noise: f64) -> bool {
        self.idle_sweeps += 1;
        if error < 0.95 * self.error {
            (self.error, self.idle_sweeps) = (error, 0);
        }
        if merit < self.merit - 100.0 * noise - 1e-9 * merit.abs() {
            (self.merit, self.idle_sweeps) = (merit, 0);
        }
        self.idle_sweeps > Self::PATIENCE
    }
}
