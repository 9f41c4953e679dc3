//! What a model carries beside its mathematics: names and suffixes.

/// A list of names, stored in one buffer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    /// Appends a name. An empty one leaves its item unnamed.
    pub fn push(&mut self, name: &str) {
        self.text.push_str(name);
        self.ends.push(self.text.len());
    }

    /// The name of item `index`, if it has one.
    pub fn get(&self, index: usize) -> Option<&str> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        (start < end).then(|| &self.text[start..end])
    }

    /// The number of names pushed.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether no name was pushed.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }
}

impl<S: AsRef<str>> FromIterator<S> for Names {
    fn from_iter<I: IntoIterator<Item = S>>(items: I) -> Self {
        let mut names = Self::default();
        items.into_iter().for_each(|name| names.push(name.as_ref()));
        names
    }
}

/// What the entries of a suffix belong to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SuffixTarget {
    /// One entry per variable.
    Variable,
    /// One entry per constraint.
    Constraint,
    /// One entry, for the objective.
    Objective,
    /// One entry, for the whole problem.
    Problem,
}

/// Named values attached to parts of a model, such as `scaling_factor`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Suffix {
    /// The name.
    pub name: String,
    /// What the indices count.
    pub target: SuffixTarget,
    /// Whether the values are declared as integers.
    pub integer: bool,
    /// Pairs of index and value. Items that are not listed have the value 0.
    pub entries: Vec<(u32, f64)>,
}

impl Suffix {
    /// A suffix with real values.
    pub fn real(name: impl Into<String>, target: SuffixTarget, entries: Vec<(u32, f64)>) -> Self {
        Self { name: name.into(), target, integer: false, entries }
    }

    /// A suffix with integer values.
    pub fn integer(name: impl Into<String>, target: SuffixTarget, entries: Vec<(u32, f64)>) -> Self {
        Self { integer: true, ..Self::real(name, target, entries) }
    }

    /// The values of the first `count` items.
    pub fn dense(&self, count: usize) -> Vec<f64> {
        let mut values = vec![0.0; count];
        for &(index, value) in self.entries.iter().filter(|entry| (entry.0 as usize) < count) {
            values[index as usize] = value;
        }
        values
    }
}
