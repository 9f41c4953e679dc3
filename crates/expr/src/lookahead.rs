//! Prefetching for passes that visit the rows of a large graph in turn.

use crate::graph::{Graph, NodeId};

/// How many nodes are fetched beyond the current root.
const AHEAD: usize = 768;
/// How many are fetched before a root that was reached by a jump.
const BEHIND: usize = 30;
/// The nodes in a cache line, rounded down.
const LINE: usize = 5;

/// Rows usually follow one another in the arena, but each is walked backwards from its root, in jumps that the
/// processor cannot foresee. This fetches the nodes of the next rows while one is being walked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lookahead {
    fetched: usize,
}

impl Lookahead {
    /// Notes that the walk has reached `root`. After a long jump nothing beyond it is fetched, in case another follows.
    #[inline]
    pub(crate) fn reach(&mut self, graph: &Graph, root: NodeId) {
        if root.index().abs_diff(self.fetched) > AHEAD + LINE {
            self.fetched = root.index();
            graph.nodes[self.fetched.saturating_sub(BEHIND)..self.fetched].iter().step_by(LINE).for_each(prefetch);
            return;
        }
        while self.fetched < graph.len().min(root.index() + AHEAD) {
            prefetch(&graph.nodes[self.fetched]);
            self.fetched += LINE;
        }
    }
}

#[inline(always)]
fn prefetch<T>(item: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it only hints at a valid address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(std::ptr::from_ref(item).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}
