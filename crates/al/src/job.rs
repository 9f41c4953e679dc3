//! Who solves, how, and who watches.

use cpre_ipm::Monitor;

use crate::options::Options;
use crate::ranks::Leader;

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub(crate) leader: Option<&'a Leader>,
    pub(crate) options: &'a Options,
    pub(crate) monitor: &'a dyn Monitor,
}

impl Job<'_> {
    /// Runs `work`, which needs no other process.
    pub(crate) fn alone<R>(self, work: impl FnOnce(&dyn Monitor) -> R) -> R {
        match self.leader {
            Some(leader) => leader.alone(self.monitor, work),
            None => work(self.monitor),
        }
    }
}
