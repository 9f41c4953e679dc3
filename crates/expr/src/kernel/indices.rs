//! Where the lanes of a batch read and write.

/// The most terms that run side by side.
pub(crate) const BATCH: usize = 64;

/// Marks an index that points into a [`Sink`]'s private buffer.
pub(crate) const PRIVATE: u32 = 1 << 31;

/// One index for each lane of a batch.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Column {
    /// The first index, or the position of the list.
    base: u32,
    /// The distance between neighbouring indices, or one of the two marks of a list.
    step: i32,
}

/// A list without private indices.
const LISTED: i32 = i32::MIN;
/// A list with some.
const MIXED: i32 = i32::MIN + 1;

/// Columns of indices. Evenly spaced ones, which are most in a regular model, are not stored one by one.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Indices {
    columns: Vec<Column>,
    lists: Vec<u32>,
}

/// Two arrays that outputs are added to: one that threads share, and one for the indices marked [`PRIVATE`].
#[derive(Clone, Copy)]
pub(crate) struct Sink {
    pub(crate) shared: *mut f64,
    pub(crate) private: *mut f64,
}

impl Sink {
    /// A sink for indices that are never private.
    pub(crate) fn of(values: &mut [f64]) -> Self {
        Self { shared: values.as_mut_ptr(), private: std::ptr::null_mut() }
    }

    #[inline(always)]
    fn at(self, index: u32) -> *mut f64 {
        let base = std::hint::select_unpredictable(index & PRIVATE == 0, self.shared, self.private);
        base.wrapping_add((index & !PRIVATE) as usize)
    }
}

impl Indices {
    pub(crate) fn with_capacity(columns: usize) -> Self {
        Self { columns: Vec::with_capacity(columns), lists: Vec::new() }
    }

    /// Appends a column, which must not be empty.
    pub(crate) fn push(&mut self, lanes: &[u32]) {
        let base = lanes[0];
        let step = lanes.get(1).map_or(0, |second| second.wrapping_sub(base));
        let uneven = lanes.iter().zip(&lanes[1..]).fold(0, |bits, (a, b)| bits | (b.wrapping_sub(*a) ^ step));
        let differing = lanes.iter().fold(0, |bits, index| bits | (index ^ base));
        if uneven == 0 && differing & PRIVATE == 0 && step as i32 > MIXED {
            return self.columns.push(Column { base, step: step as i32 });
        }
        let step = if (differing | base) & PRIVATE == 0 { LISTED } else { MIXED };
        self.columns.push(Column { base: u32::try_from(self.lists.len()).expect("a tile is small"), step });
        self.lists.extend_from_slice(lanes);
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.lists.shrink_to_fit();
    }

    /// The index that all lanes of a column share, if they do.
    #[inline]
    pub(crate) fn uniform(&self, column: usize) -> Option<u32> {
        let Column { base, step } = self.columns[column];
        (step == 0).then_some(base)
    }

    /// Writes out a column.
    #[inline]
    pub(crate) fn read(&self, column: usize, lanes: &mut [u32]) {
        match self.columns[column] {
            Column { base, step: LISTED | MIXED } => lanes.copy_from_slice(&self.lists[base as usize..][..lanes.len()]),
            Column { base, step } => {
                (0..).zip(lanes).for_each(|(lane, index)| *index = base.wrapping_add_signed(step.wrapping_mul(lane)));
            }
        }
    }

    /// Loads `source` at a column's indices.
    ///
    /// # Safety
    /// `lanes` is no longer than the column, and every index of the column lies inside `source`.
    #[inline(always)]
    pub(super) unsafe fn gather(&self, column: usize, source: &[f64], lanes: &mut [f64]) {
        let Column { base, step } = self.columns[column];
        let base = base as usize;
        match step {
            0 => lanes.fill(source[base]),
            1 => lanes.copy_from_slice(&source[base..][..lanes.len()]),
            LISTED | MIXED => {
                for (lane, &index) in lanes.iter_mut().zip(&self.lists[base..]) {
                    // SAFETY: the caller vouches for the index. The read is volatile because scalar loads are faster
                    // than the gather instruction that the compiler would choose.
                    *lane = unsafe { source.as_ptr().add(index as usize).read_volatile() };
                }
            }
            _ => {
                for (position, lane) in (0..).zip(lanes) {
                    // SAFETY: as above.
                    *lane = unsafe { source.as_ptr().add(base).offset(position * step as isize).read_volatile() };
                }
            }
        }
    }

    /// Adds `factor * lanes` to `sink` at a column's indices.
    ///
    /// # Safety
    /// `lanes` is no longer than the column, and every index of the column points to an entry of `sink` that no other
    /// thread is using.
    #[inline(always)]
    pub(super) unsafe fn scatter(&self, column: usize, factor: f64, lanes: &[f64], sink: Sink) {
        let Column { base, step } = self.columns[column];
        let list = || self.lists[base as usize..].iter().zip(lanes);
        // SAFETY: each pointer is that of one of the column's indices, for which the caller vouches.
        unsafe {
            match step {
                0 => *sink.at(base) += factor * sum(lanes),
                1 => {
                    for (entry, value) in
                        std::slice::from_raw_parts_mut(sink.at(base), lanes.len()).iter_mut().zip(lanes)
                    {
                        *entry += factor * value;
                    }
                }
                LISTED => {
                    for (&index, value) in list() {
                        *sink.shared.add(index as usize) += factor * value;
                    }
                }
                MIXED => {
                    for (&index, value) in list() {
                        *sink.at(index) += factor * value;
                    }
                }
                _ => {
                    let first = sink.at(base);
                    for (position, value) in (0..).zip(lanes) {
                        *first.offset(position * step as isize) += factor * value;
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut total = 0.0;
    if !chunks.is_empty() {
        let mut lanes = [0.0; 8];
        for chunk in chunks {
            for lane in 0..8 {
                lanes[lane] += chunk[lane];
            }
        }
        total = ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
    }
    rest.iter().fold(total, |total, value| total + value)
}
