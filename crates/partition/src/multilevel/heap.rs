//! A queue of vertices by gain, in which a vertex's gain can change.

use crate::net::NONE;

/// A binary heap that knows where each vertex is. Of equal gains the one set last comes first, which makes a run
/// of moves follow one stretch of the boundary.
pub(super) struct Heap {
    entries: Vec<((i64, u32), u32)>,
    place: Vec<u32>,
    clock: u32,
}

impl Heap {
    pub(super) fn new(vertices: usize) -> Self {
        Self { entries: Vec::new(), place: vec![NONE; vertices], clock: 0 }
    }

    pub(super) fn clear(&mut self) {
        self.entries.drain(..).for_each(|(_, vertex)| self.place[vertex as usize] = NONE);
        self.clock = 0;
    }

    /// The highest gain.
    pub(super) fn best(&self) -> Option<i64> {
        self.entries.first().map(|&((gain, _), _)| gain)
    }

    /// Inserts `vertex`, or changes its gain.
    pub(super) fn set(&mut self, vertex: u32, gain: i64) {
        self.clock = self.clock.wrapping_add(1);
        let entry = ((gain, self.clock), vertex);
        if self.place[vertex as usize] == NONE {
            self.place[vertex as usize] = self.entries.len() as u32;
            self.entries.push(entry);
        }
        self.settle(self.place[vertex as usize] as usize, entry);
    }

    pub(super) fn pop(&mut self) -> Option<u32> {
        let &(_, top) = self.entries.first()?;
        let last = self.entries.pop()?;
        if !self.entries.is_empty() {
            self.settle(0, last);
        }
        self.place[top as usize] = NONE;
        Some(top)
    }

    /// Moves the hole at `at` up or down to where `entry` belongs, and fills it.
    fn settle(&mut self, mut at: usize, entry: ((i64, u32), u32)) {
        while at > 0 && self.entries[(at - 1) / 2].0 < entry.0 {
            self.put(at, self.entries[(at - 1) / 2]);
            at = (at - 1) / 2;
        }
        while 2 * at + 1 < self.entries.len() {
            let left = 2 * at + 1;
            let child =
                left + usize::from(self.entries.get(left + 1).is_some_and(|right| right.0 > self.entries[left].0));
            if self.entries[child].0 <= entry.0 {
                break;
            }
            self.put(at, self.entries[child]);
            at = child;
        }
        self.put(at, entry);
    }

    fn put(&mut self, at: usize, entry: ((i64, u32), u32)) {
        self.entries[at] = entry;
        self.place[entry.1 as usize] = at as u32;
    }
}
