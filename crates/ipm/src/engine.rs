//! What all the runs of one solve share: the problem, the matrix, the limits and the log.

use crate::matrix::Matrix;
use crate::monitor::{Iteration, Monitor};
use crate::options::Options;
use crate::outcome::Limit;
use crate::reduced::View;

/// Why a run of the iteration ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    Converged,
    /// No step makes progress, for this reason.
    Stalled(&'static str),
    Infeasible,
    Unbounded,
    /// A function is undefined at the latest point of the original problem.
    Undefined,
    Limit(Limit),
}

pub(crate) struct Engine<'a> {
    pub(crate) model: &'a mut View<'a>,
    pub(crate) matrix: &'a mut Matrix,
    /// The reduced rows whose augmented Lagrangian is fused with the barrier.
    pub(crate) global_rows: &'a [usize],
    /// Whether any row is nonlinear.
    pub(crate) curved_rows: bool,
    pub(crate) options: &'a Options,
    pub(crate) monitor: &'a dyn Monitor,
    /// The latest line of the log, which also counts the iterations.
    pub(crate) line: Iteration,
    pub(crate) barrier_updates: usize,
}

impl Engine<'_> {
    /// Fails if no further iteration may start.
    pub(crate) fn check_limits(&self) -> Result<(), End> {
        let spent = (self.line.number >= self.options.max_iter).then_some(Limit::Iterations);
        self.model.ranks.limit(self.monitor.stop().or(spent)).map_or(Ok(()), |limit| Err(End::Limit(limit)))
    }
}
