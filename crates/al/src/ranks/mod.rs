//! One solve on several processes.
//!
//! Rank 0, the [`Leader`], holds the model and plans. The other ranks [`follow`] its orders: they receive their parts
//! as bytes, solve them in step with it, and send back their results. Only the leader's monitor hears of progress,
//! but any rank's monitor can stop the solve.

mod wire;

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use cpre_comm::{Collective, Reduce};
use cpre_expr::Model;
use cpre_ipm::{Monitor, Outcome, Start};
use cpre_nl::Libraries;
use cpre_partition::{Likeness, Partition};

use crate::alone;
use crate::coupled::{self, Cutter, PartSolver, PartStart};
use crate::deal::Division;
use crate::error::{Error, agree};
use crate::options::Options;
use crate::pool::Pool;
use crate::stage;
use crate::watch::{Deadline, Quiet};

/// What the leader asks of the other ranks.
#[derive(Clone, Copy)]
enum Order {
    Leave,
    Wait,
    Coupled,
    Stage,
}

impl Order {
    const ALL: [Self; 4] = [Self::Leave, Self::Wait, Self::Coupled, Self::Stage];

    fn give(self, ranks: &dyn Collective) {
        ranks.reduce(Reduce::Max, &mut [f64::from(self as u8)]);
    }

    fn receive(ranks: &dyn Collective) -> Self {
        let mut code = [0.0];
        ranks.reduce(Reduce::Max, &mut code);
        Self::ALL.get(code[0] as usize).copied().unwrap_or(Self::Leave)
    }
}

/// Rank 0 of a job in which every other rank calls [`follow`]. Dropping it lets them return.
pub struct Leader {
    ranks: Arc<dyn Collective>,
}

impl Leader {
    /// Takes the lead of `ranks`.
    ///
    /// # Errors
    /// On any rank but 0.
    pub fn new(ranks: Arc<dyn Collective>) -> Result<Self, Error> {
        match ranks.rank() {
            0 => Ok(Self { ranks }),
            rank => Err(Error::Ranks(format!("rank {rank} cannot lead a solve: only rank 0 can"))),
        }
    }

    pub(crate) fn processes(&self) -> usize {
        self.ranks.size()
    }

    /// Runs `work` while the other ranks sleep, with a monitor that also stops when one of theirs does.
    pub(crate) fn alone<R>(&self, monitor: &dyn Monitor, work: impl FnOnce(&dyn Monitor) -> R) -> R {
        Order::Wait.give(&*self.ranks);
        alone::work(&*self.ranks, monitor, work)
    }

    /// Sends the other ranks into the stage search, which the caller must then join with the ranks returned.
    pub(crate) fn order_stage(&self) -> Arc<dyn Collective> {
        Order::Stage.give(&*self.ranks);
        self.ranks.clone()
    }

    pub(crate) fn coupled(
        &self,
        model: Cow<Model>,
        blocks: (&Partition, Option<&Likeness>),
        division: Division,
        start: Start,
        options: &Options,
        monitor: &dyn Monitor,
    ) -> Result<Outcome, Error> {
        let (ranks, started) = (&self.ranks, Instant::now());
        Order::Coupled.give(&**ranks);
        let cutter = Cutter::new(&model, &division.structure, blocks, &division.deal);
        let start_of = |rank: usize| PartStart::new(start, &division.deal, rank);
        let mut sent = Ok(());
        ranks.scatter(&mut |rank| match rank {
            0 => Vec::new(),
            _ => wire::pack_part(&cutter.part(rank), &start_of(rank)).unwrap_or_else(|error| {
                sent = Err(error);
                Vec::new()
            }),
        });
        let (part, start) = agree(&**ranks, sent.map(|()| (cutter.part(0), start_of(0))))?;
        drop(cutter);
        let Division { deal, structure } = division;
        drop((model, structure));

        let (cutting, before) = (started.elapsed(), ranks.traffic());
        let mut solver = PartSolver::new(part, ranks.clone(), options)?;
        let mut own = solver.solve(start.start(), options, monitor);
        own.times.setup += cutting;
        let (sent, iterations) = (ranks.traffic().since(before), own.iterations.max(1) as u64);
        monitor.note(&format!(
            "{} ranks shared a border of {}; each sent {} messages and {} bytes per iteration",
            ranks.size(),
            deal.shared(),
            sent.messages / iterations,
            sent.bytes / iterations,
        ));
        let [most, total, border] = solver.work(&**ranks);
        monitor.note(&format!(
            "The busiest rank did {:.1}% of the {total:.2e} operations of the last factorisation; the border took {border:.2e}",
            100.0 * most / total.max(1.0),
        ));
        drop(solver);

        let results = ranks.gather(&[]);
        let others: Result<Vec<_>, _> = results[1..].iter().map(|bytes| wire::unpack_outcome(bytes, &own)).collect();
        Ok(coupled::assemble(&deal, std::iter::once(own).chain(others?).collect()))
    }
}

impl Drop for Leader {
    fn drop(&mut self) {
        // After a panic the others may be in any collective call, and an order would be mistaken for data.
        if !std::thread::panicking() {
            Order::Leave.give(&*self.ranks);
        }
    }
}

/// Takes part in the solves of rank 0's [`Leader`], until that is dropped.
///
/// `options` must be the leader's, apart from the threads and a given partition. Imported functions are looked up in
/// `libraries`. Errors are reported by the leader alone.
pub fn follow(ranks: &Arc<dyn Collective>, libraries: &Libraries, options: &Options, monitor: &dyn Monitor) {
    let obey = || {
        loop {
            let order = Order::receive(&**ranks);
            let monitor = &Quiet(&Deadline::new(monitor, options));
            match order {
                Order::Leave => return,
                Order::Wait => alone::wait(&**ranks, monitor),
                Order::Stage => drop(stage::solve(ranks, None, libraries, options, monitor)),
                Order::Coupled => drop(follow_coupled(ranks, libraries, options, monitor)),
            }
        }
    };
    Pool::default().run(Some(options.thread_count()), obey);
}

fn follow_coupled(
    ranks: &Arc<dyn Collective>,
    libraries: &Libraries,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    let part = wire::unpack_part(&ranks.scatter(&mut |_| Vec::new()), libraries);
    let (part, start) = agree(&**ranks, part)?;
    let mut solver = PartSolver::new(part, ranks.clone(), options)?;
    let outcome = solver.solve(start.start(), options, monitor);
    solver.work(&**ranks);
    ranks.gather(&wire::pack_outcome(&outcome));
    Ok(())
}
