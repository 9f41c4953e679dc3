//! Compressed lists of indices.

/// A sequence of lists of `u32`, stored end to end.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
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

    /// Ends the list whose items were pushed since the last one.
    #[inline]
    pub(crate) fn close(&mut self) {
        self.starts.push(self.items.len());
    }

    /// For each of `count` items, the lists that hold it, ascending.
    pub(crate) fn transpose(&self, count: usize) -> Self {
        let mut starts = vec![0; count + 2];
        self.items.iter().for_each(|&item| starts[item as usize + 2] += 1);
        (2..count + 2).for_each(|at| starts[at] += starts[at - 1]);
        let mut items = vec![0; self.items.len()];
        for (list, members) in self.iter().enumerate() {
            for &member in members {
                let next = &mut starts[member as usize + 1];
                items[*next] = list as u32;
                *next += 1;
            }
        }
        starts.pop();
        Self { starts, items }
    }

    /// The indices `0..keys.len()` grouped by their key, which is below `count`.
    pub(crate) fn group(keys: &[u32], count: usize) -> Self {
        Self { starts: (0..=keys.len()).collect(), items: keys.to_vec() }.transpose(count)
    }

    /// Removes the last list.
    pub(crate) fn pop(&mut self) {
        self.starts.pop();
        self.items.truncate(self.starts[self.starts.len() - 1]);
    }
}
