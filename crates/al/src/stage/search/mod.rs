//! The stage search as the inner solve of the outer loop (section 3 of Xu and Chen).

mod unbounded;

use cpre_expr::Problem;
use cpre_ipm::{Iteration, Limit, Monitor, Penalty, Phase, Quality, Status};

use super::anderson::Anderson;
use super::answer::{Judge, Kept};
use super::block::Accuracy;
use super::merit::{Measure, Merit, Sample};
use super::part::Part;
use super::step::{Candidate, DIVERGED, accelerate, line_search};
use super::sweep::{Blocks, Swept, Visit};
use super::tune;
use crate::options::{Acceleration, Method, Options, PenaltyKind};
use crate::outer::{self, GlobalRow, Goal, Inner, Pace, Penalties, Shape, Stop, Trial, Verdict};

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
    /// Where the subproblem began, and where the search goes back to if that is unbounded.
    anchor: Sample,
    goal: Goal,
    /// The optimality error after the latest sweep, and what it is relative to.
    error: (f64, f64),
    /// What the blocks' complementarity products may be, so that the barrier does not blur the merit.
    gap: f64,
    /// The lowest error of the whole problem, and the sweep that halved it last.
    record: (f64, usize),
    pub(super) best: Kept,
    pub(super) sweeps: usize,
    pub(super) subproblems: usize,
    divergences: usize,
    /// The sweep at which a search for a feasible point gives up.
    side_search_ends: usize,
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
        if let Some(duals) = part.model.start_duals().filter(|_| options.warm_start) {
            merit.duals = duals.iter().map(|&dual| if dual.is_finite() { dual } else { 0.0 }).collect();
        }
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
            gap: f64::INFINITY,
            record: (f64::INFINITY, 0),
            best: Kept::new(&start, &merit, measure.quality),
            anchor: Sample::default(),
            current: start,
            sweeps: 0,
            subproblems: 0,
            divergences: 0,
            side_search_ends: usize::MAX,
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
        let Quality { violation, stationarity, .. } = self.best.quality;
        if self.merit.has_empty_bounds() {
            return Verdict::new(Status::Infeasible, "the bounds of a variable or a constraint leave no value");
        } else if self.options.warm_start
            && violation <= self.goal.eta
            && stationarity <= self.goal.omega
            && self.verify()
        {
            return Verdict::optimal();
        } else if self.options.newton.max_iter == 0 {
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
            _ if swept.unbounded => self.find_feasible_point(usize::MAX).err().unwrap_or_else(Verdict::unbounded),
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
        let scale = self.error.1;
        self.gap = self
            .gap
            .min(tolerance * scale)
            .min(tune!("G2", 1e-2) * self.error.0.powi(2) * scale)
            .max(tune!("GMIN", 1e-15) * scale);
        let swept =
            self.blocks.sweep(&mut self.merit, &self.current, visit, Accuracy { tolerance, scale, gap: self.gap });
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
        pinned: &[(usize, f64)],
        noise: f64,
    ) -> (Candidate, f64) {
        let last = summed.merit;
        let (next, length) = match line_search(&mut self.merit, from, &summed, noise) {
            Some(found) => found,
            None => (self.literal_step(from, summed, block, noise), 1.0),
        };
        if tune!("V", 0.0) > 0.0 {
            eprintln!(
                "   from {:.10e} ls {:.2e} noise {:.1e} stiff {:.1e}",
                from.merit,
                next.merit - from.merit,
                noise,
                self.merit.stiffness
            );
        }
        match self.anderson.model(&*self.merit.ranks, pinned, noise) {
            Some(model) => (accelerate(&mut self.merit, &model, last, next, noise), length),
            None => (next, length),
        }
    }

    /// Stiffens the local constraints if the blocks' new multipliers show that the merit of the last step was misjudged.
    fn adapt_stiffness(&mut self, (before, believed): (f64, f64), noise: f64) {
        let misjudged = (self.merit.of(&self.current) - believed).abs() > 0.5 * (before - believed).abs() + noise;
        self.merit.stiffness = (self.merit.stiffness
            * if misjudged { tune!("STIFF", 4.0) } else { tune!("SOFT", 0.8) })
        .clamp(tune!("STMIN", 1e-3), 1e12);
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
        let (mut stall, mut last_step, first) = (Stall::default(), None, self.sweeps);
        loop {
            if self.sweeps >= self.side_search_ends {
                return Err(Stop::End(Verdict::new(Status::Failed, "no feasible point was found")));
            } else if self.sweeps >= self.options.newton.max_iter {
                return Err(Stop::End(Verdict::new(Status::Limit(Limit::Iterations), "stopped at a limit")));
            }
            let swept = self.sweep(Visit::Interacting).map_err(Stop::End)?;
            self.sweeps += 1;
            let summed = self.merit.sample(swept.x);
            let measure = self.measure(&summed);
            if swept.unbounded || self.merit.of(&summed) < DIVERGED {
                return Err(self.diverge(summed));
            }
            self.check_progress(swept.trouble, &measure.quality).map_err(Stop::End)?;

            // Multipliers are only as good as the subproblem's solution, so its error stays well below their change.
            let error = measure.quality.stationarity.max(measure.local_violation * self.goal.omega / self.goal.eta);
            let is_found = self.merit.weight == 0.0 && measure.quality.violation <= self.goal.eta;
            let error = if is_found { 0.0 } else { error };
            let solved = error <= omega.min((tune!("REL", 0.1) * measure.shift).max(self.goal.omega));
            if error.is_finite() {
                self.error = (measure.quality.stationarity.max(self.goal.omega.min(omega)), measure.scale);
                if self.options.acceleration == Acceleration::Anderson {
                    self.anderson.record(&*self.merit.ranks, self.merit.iterate(&summed, &measure));
                }
            }
            if let Some(merits) = last_step {
                self.adapt_stiffness(merits, measure.noise);
            }
            let from = Candidate::new(&self.merit, self.current.clone());
            let frozen = !solved
                && self.sweeps - first >= tune!("BUD", 1e9) as usize
                && measure.shift > tune!("BUDS", 0.0) * error;
            if solved || frozen || stall.has_lasted(error, from.merit, measure.noise) {
                self.report(&measure.quality, 1.0);
                let pick = |all: &[f64]| self.merit.global_rows.iter().map(|&row| all[row]).collect();
                let (values, duals) = (pick(&summed.rows), pick(&self.merit.duals));
                self.current = summed;
                let accuracy = if solved || frozen { error } else { f64::INFINITY };
                return Ok(Trial { accuracy, frozen, quality: measure.quality, values, duals });
            }

            let (summed, noise) =
                (Candidate::new(&self.merit, summed), if error.is_finite() { measure.noise } else { 0.0 });
            let (next, length) = match self.options.acceleration {
                Acceleration::Anderson => {
                    self.accelerated_step(&from, summed, swept.best_block, &measure.pinned, noise)
                }
                Acceleration::None => (self.literal_step(&from, summed, swept.best_block, noise), 1.0),
            };
            self.report(&measure.quality, length);
            last_step = Some((from.merit, next.merit));
            self.gap *= (tune!("GAPF", 1e-2) * (from.merit - next.merit).abs() / measure.gap).min(3.0).max(1e-2);
            if next.merit < DIVERGED {
                return Err(self.diverge(next.sample));
            } else if next.merit.is_finite() {
                self.current = next.sample;
            }
        }
    }
}

impl Inner for Search<'_> {
    fn minimise(&mut self, penalties: &[Penalty], omega: f64) -> Result<Trial, Stop> {
        self.subproblems += 1;
        let old = std::mem::replace(&mut self.merit.penalties, penalties.to_vec());
        let raises: Vec<f64> = penalties.iter().zip(old).map(|(new, old)| new.quadratic - old.quadratic).collect();
        if raises.is_empty() || (tune!("KEEP", 1.0) == 0.0 && raises.iter().any(|&r| r != 0.0)) {
            self.anderson.clear();
        } else {
            let measure = self.merit.measure(&self.current);
            self.anderson.resume(self.merit.iterate(&self.current, &measure), &raises);
        }
        if self.merit.weight > 0.0 {
            self.anchor.clone_from(&self.current);
        }
        let before = (self.current.clone(), self.merit.duals.clone(), self.error);
        let trial = self.descend(omega);
        if let Err(Stop::Diverged) = trial {
            (self.current, self.merit.duals, self.error) = before;
            self.anderson.clear();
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
