//! Sets of variables that are filled and emptied many times.

/// A list of distinct indices that is emptied in constant time.
pub(crate) struct IndexSet {
    pub(crate) items: Vec<u32>,
    positions: Vec<u32>,
}

impl IndexSet {
    pub(crate) fn new(universe: usize) -> Self {
        Self { items: Vec::new(), positions: vec![0; universe] }
    }

    /// Returns the position of `index`.
    #[inline]
    pub(crate) fn insert(&mut self, index: u32) -> u32 {
        let position = &mut self.positions[index as usize];
        if self.items.get(*position as usize) != Some(&index) {
            *position = self.items.len() as u32;
            self.items.push(index);
        }
        *position
    }

    /// The position of an index that is in the set.
    #[inline]
    pub(crate) fn position(&self, index: u32) -> u32 {
        self.positions[index as usize]
    }

    pub(crate) fn sort(&mut self) {
        if !self.items.is_sorted() {
            self.items.sort_unstable();
            self.items.iter().zip(0..).for_each(|(&index, position)| self.positions[index as usize] = position);
        }
    }
}
