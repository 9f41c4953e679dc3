//! A solve in which no rank reads or holds all expressions.
//!
//! All ranks digest pieces of the file, and the leader plans on the outline that those make. Each rank then reads the
//! expressions of its own part.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use cpre_comm::{Collective, Reduce};
use cpre_expr::{Bounds, Model, Row, Structure, TestedDerivatives};
use cpre_ipm::{Monitor, Start};
use cpre_nl::{NlFile, Pieces, Span};
use cpre_partition::Partition;

use super::{Leader, Order, wire};
use crate::coupled::{Cutter, Part};
use crate::deal::{Deal, Division};
use crate::error::Error;
use crate::job::Job;
use crate::newton::pick;
use crate::options::{Method, Options, PenaltyKind};
use crate::plan::{self, Plan};
use crate::pool::Pool;
use crate::sample::{self, Functions, Sample};
use crate::solution::{Blocks, Solution};
use crate::watch::Deadline;
use crate::{hints, reformed};

/// The expressions that an outline has left in its file.
#[doc(hidden)]
#[derive(Debug)]
pub struct Unread {
    pub(super) file: Pieces,
    /// For each constraint.
    spans: Vec<Span>,
}

/// What a smaller model lacks: a span for each of its constraints, and its variables as those of the file.
#[derive(Default)]
pub(super) struct Gaps {
    pub(super) spans: Vec<Span>,
    pub(super) variables: Vec<u32>,
}

impl Gaps {
    pub(super) fn fill(self, mut part: Part, file: Option<&Pieces>) -> Result<Part, Error> {
        let is_filled = self.spans.is_empty()
            || file.is_some_and(|file| file.fill(&mut part.model, &self.spans, &self.variables).is_some());
        is_filled.then_some(part).ok_or_else(|| Error::Ranks("the model's file has changed".into()))
    }
}

impl Unread {
    pub(super) fn gaps(&self, variables: Vec<u32>, rows: &[u32]) -> Gaps {
        Gaps { spans: rows.iter().map(|&row| self.spans[row as usize].clone()).collect(), variables }
    }

    /// Reads these `rows` into the `outline` itself. Returns whether it lacked any.
    fn read(&mut self, outline: &mut Model, rows: &[u32]) -> Option<bool> {
        if rows.iter().all(|&row| self.spans[row as usize].is_empty()) {
            return Some(false);
        }
        let mut spans = vec![0..0; self.spans.len()];
        rows.iter().for_each(|&row| std::mem::swap(&mut spans[row as usize], &mut self.spans[row as usize]));
        let variables: Vec<u32> = (0..outline.variable_count() as u32).collect();
        self.file.fill(outline, &spans, &variables).map(|()| true)
    }

    fn remove_stand_ins(&self, outline: &mut Model) {
        for (row, _) in self.spans.iter().enumerate().filter(|(_, span)| !span.is_empty()) {
            outline.set_expression(Row::Constraint(row), None);
        }
    }
}

impl Leader {
    /// Reads the outline of a `.nl` file with all ranks. Its functions are stand-ins, so it serves only for its sizes, bounds
    /// and annotations, and for [`solve_outline`](Self::solve_outline). `None` if the file must be read whole.
    #[doc(hidden)]
    pub fn read_outline(&self, path: &Path, options: &Options) -> Option<(NlFile, Unread)> {
        let is_coupled = matches!(options.method, Method::Auto | Method::Coupled) && options.subsolver.is_none();
        let is_one_solve = options.starts <= 1 && options.derivative_test.tested == TestedDerivatives::None;
        let path = path.canonicalize().ok().filter(|_| self.processes() > 1 && is_coupled && is_one_solve)?;
        let name = path.to_str()?;
        Order::Digest.give(&*self.ranks);
        let (file, digests) = Pool::default().run(options.threads, || digest(&*self.ranks, Some(name)))?;
        let (outline, spans) = file.outline(digests)?;
        Some((outline, Unread { file, spans }))
    }

    /// Solves the model of an `outline`, and also returns whether it is proved convex. `None` if the leader needs all of
    /// it: it cannot be divided, or must be rewritten.
    #[doc(hidden)]
    pub fn solve_outline(
        &self,
        outline: Model,
        unread: Unread,
        options: &Options,
        monitor: &dyn Monitor,
    ) -> Result<Option<(Solution, bool)>, Error> {
        let (started, monitor) = (Instant::now(), &Deadline::new(monitor, options));
        let (job, names) = (Job { leader: Some(self), options, monitor }, outline.variable_names().clone());
        let solved = Pool::default().run(options.threads, || self.solve_divided(job, outline, unread))?;
        Ok(solved.map(|(solution, is_convex)| (solution.worded(&names, started.elapsed()), is_convex)))
    }

    fn solve_divided(
        &self,
        job: Job,
        mut outline: Model,
        mut unread: Unread,
    ) -> Result<Option<(Solution, bool)>, Error> {
        let started = Instant::now();
        let plan = plan::plan_for(&outline, job.options, self.processes())?;
        let (blocks, note) = (Blocks::of(&plan), plan.note());
        let sample = Sample::of(&outline, &plan)
            .filter(|_| !job.options.warm_start && job.options.penalty != PenaltyKind::Exact);
        let Plan { partition: Some(partition), division: Some(Division { mut structure, deal }), likeness, .. } = plan
        else {
            return Ok(None);
        };
        let planning = started.elapsed();

        // A shared constraint is dealt out term by term.
        match unread.read(&mut outline, &deal.rows.shared) {
            Some(true) => structure = Arc::new(Structure::new(&outline)),
            Some(false) => {}
            None => return Ok(None),
        }
        unread.remove_stand_ins(&mut outline);
        let cutter = Cutter::new(&outline, &structure, (&partition, likeness.as_ref()), &deal);
        let Ok(mut part) = self.hand_out(&cutter, &deal, Some(&unread)) else { return Ok(None) };
        Order::Review.give(&*self.ranks);
        let Some(is_convex) = review(&*self.ranks, &mut part) else { return Ok(None) };
        let cutting = started.elapsed() - planning;
        job.monitor.note(&note);
        job.monitor.note(&format!("Each of the {} ranks has read its own part of the file.", self.processes()));

        let parts = Parts { leader: self, own: &part, deal: &deal, unread: &unread };
        let (sampled, sampling) = sample.map(|sample| sample.start(job, &outline, &parts)).unwrap_or_default();
        let warm = hints::warm_start(&outline, job.options);
        drop(cutter);
        drop((outline, structure, partition, likeness, unread));

        let start = warm.as_ref().map(Start::Warm).or(sampled.as_ref().map(Start::Guessed)).unwrap_or_default();
        let outcome = self.solve_parts(part, &deal, start, job.options, job.monitor)?;
        let mut solution = Solution::new(outcome, Method::Coupled, blocks);
        solution.times += sampling;
        solution.times.partition += planning;
        solution.times.setup += cutting;
        Ok(Some((solution, is_convex)))
    }
}

/// Opens the file that the leader `names` and digests this rank's pieces. The leader gets all digests. `None` on every rank
/// unless all see the same file and can read it. Collective.
pub(super) fn digest(ranks: &dyn Collective, name: Option<&str>) -> Option<(Pieces, Vec<Vec<u8>>)> {
    let name = ranks.all_gather(name.unwrap_or_default().as_bytes()).swap_remove(0);
    let file = Pieces::open(Path::new(&*String::from_utf8_lossy(&name)));
    let stamps = ranks.all_gather(&file.iter().flat_map(|file| file.stamp().to_le_bytes()).collect::<Vec<_>>());
    let file = file.filter(|_| stamps.iter().all(|stamp| *stamp == stamps[0]))?;
    let digests = file.digests(ranks.rank(), ranks.size());
    let [are_sound] = everywhere(ranks, [digests.is_some()]);
    Some((file, ranks.gather(&digests.filter(|_| are_sound)?)))
}

/// Whether the model is proved convex; `None` on every rank if some `part` must be rewritten. Collective.
pub(super) fn review(ranks: &dyn Collective, part: &mut Part) -> Option<bool> {
    let is_plain = reformed::is_plain(&part.model);
    // The bounds of a shared row say nothing of one rank's summands, so only a linear one can be left out of the proof.
    let shared = part.model.constraint_count() - part.shared_rows..part.model.constraint_count();
    let are_linear = shared.clone().all(|row| part.model.body(Row::Constraint(row)).expression.is_none());
    let mut bounds = vec![Bounds::FREE; shared.len()];
    part.model.constraint_bounds_mut()[shared.clone()].swap_with_slice(&mut bounds);
    let is_convex = are_linear && cpre_symbolic::is_provably_convex(&part.model);
    part.model.constraint_bounds_mut()[shared].swap_with_slice(&mut bounds);
    let [is_plain, is_convex] = everywhere(ranks, [is_plain, is_convex]);
    is_plain.then_some(is_convex)
}

/// The sum of each block's violations, at the point that the leader gives with its deal. Collective.
pub(super) fn violations(ranks: &dyn Collective, part: &Part, at: Option<(&[f64], &Deal)>) -> Vec<f64> {
    let values =
        |rank, (x, deal): (&[f64], &Deal)| wire::pack_values(&pick(x, &deal.variables.held(rank)).collect::<Vec<_>>());
    let x = wire::unpack_values(&ranks.scatter(&mut |rank| at.map(|at| values(rank, at)).unwrap_or_default()));
    let x = x.as_deref().filter(|x| x.len() == part.model.variable_count()).unwrap_or(part.model.start());
    let mut sums = sample::violations(&part.model, |row| part.labels.row_block(row), x);
    let mut blocks = [sums.len() as f64];
    ranks.reduce(Reduce::Max, &mut blocks);
    sums.resize(blocks[0] as usize, 0.0);
    ranks.reduce(Reduce::Sum, &mut sums);
    sums
}

fn everywhere<const N: usize>(ranks: &dyn Collective, facts: [bool; N]) -> [bool; N] {
    let mut fail = facts.map(|fact| f64::from(u8::from(!fact)));
    ranks.reduce(Reduce::Max, &mut fail);
    fail.map(|fails| fails == 0.0)
}

/// The functions of an outline, which lie in the file and in the ranks' parts.
struct Parts<'a> {
    leader: &'a Leader,
    own: &'a Part,
    deal: &'a Deal,
    unread: &'a Unread,
}

impl Functions for Parts<'_> {
    fn complete(&self, excerpt: &mut Model, variables: &[u32], rows: &[u32]) -> Option<()> {
        let Gaps { spans, variables } = self.unread.gaps(variables.to_vec(), rows);
        self.unread.file.fill(excerpt, &spans, &variables)
    }

    fn violations(&self, _: &Partition, x: &[f64]) -> Vec<f64> {
        Order::Measure.give(&*self.leader.ranks);
        violations(&*self.leader.ranks, self.own, Some((x, self.deal)))
    }
}
