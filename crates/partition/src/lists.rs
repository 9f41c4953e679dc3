//! Compressed lists of indices.

/// A sequence of lists of `u32`, stored end to end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Lists {
    pub(crate) starts: Vec<usize>,
    pub(crate) items: Vec<u32>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl Lists {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(crate) fn get(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> + Clone {
        self.starts.windows(2).map(|range| &self.items[range[0]..range[1]])
    }

    /// Appends a list, sorted and without repeats, and returns it.
    pub(crate) fn push_set(&mut self, items: impl IntoIterator<Item = u32>) -> &[u32] {
        let start = self.items.len();
        self.items.extend(items);
        if !self.items[start..].is_sorted_by(|a, b| a < b) {
            self.items[start..].sort_unstable();
            let mut end = start + 1;
            for at in start + 1..self.items.len() {
                if self.items[at] != self.items[end - 1] {
                    self.items[end] = self.items[at];
                    end += 1;
                }
            }
            self.items.truncate(end);
        }
        self.starts.push(self.items.len());
        &self.items[start..]
    }

    /// Removes the last list.
    pub(crate) fn pop(&mut self) {
        self.starts.pop();
        self.items.truncate(self.starts[self.starts.len() - 1]);
    }
}
