//! The terms of one shape within one tile.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::kernel::{BATCH, Indices, Kernel, Source, Terms, Token};

#[derive(Clone, Debug)]
pub(super) struct Group {
    pub(super) kernel: Arc<Kernel>,
    pub(super) terms: Terms,
    pub(super) gradient_targets: Indices,
    /// `None` once the group's Hessian is part of the constant matrix.
    pub(super) hessian_targets: Option<Indices>,
}

/// Kernels by shape and constants, shared between tiles.
#[derive(Default)]
pub(super) struct Kernels(Mutex<FxHashMap<KernelKey, Arc<Kernel>>>);

type KernelKey = (Vec<u64>, Vec<Source>);

impl Kernels {
    fn get(&self, tokens: &[Token], arity: usize, sources: Vec<Source>) -> Arc<Kernel> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (tokens.iter().map(|token| token.key()).collect(), sources);
        if let Some(kernel) = lock().get(&key) {
            return kernel.clone();
        }
        let kernel = Arc::new(Kernel::compile(tokens, arity, &key.1));
        lock().entry(key).or_insert(kernel).clone()
    }
}

/// A group while it is collected, term after term.
#[derive(Default)]
pub(super) struct Draft {
    pub(super) tokens: Vec<Token>,
    pub(super) rows: Vec<u32>,
    pub(super) inputs: Vec<u32>,
    /// Where the derivative by each input goes. Empty in the objective, where that is the input's own index.
    pub(super) slots: Vec<u32>,
    pub(super) constants: Vec<f64>,
}

/// The fewest terms whose order matters to the cache.
const SORTED_TERMS: usize = 2048;

impl Draft {
    /// Orders terms of the objective by the last row of the Hessian that they add to.
    ///
    /// A sum over all pairs `i < j` otherwise walks down the Hessian's columns, and misses the cache at every entry.
    pub(super) fn sort_by_last_input(&mut self) {
        let (count, arity) = (self.rows.len(), self.inputs.len() / self.rows.len());
        if count < SORTED_TERMS || arity < 2 {
            return;
        }
        let last = |inputs: &[u32]| u64::from(inputs.iter().copied().fold(0, u32::max));
        let mut order: Vec<u64> =
            self.inputs.chunks(arity).zip(0..).map(|(inputs, term)| last(inputs) << 32 | term).collect();
        if !order.is_sorted() {
            order.sort();
            self.inputs = reordered(&self.inputs, &order);
            self.constants = reordered(&self.constants, &order);
        }
    }

    pub(super) fn finish(&self, kernels: &Kernels) -> Group {
        let count = self.rows.len();
        let arity = self.inputs.len() / count;
        let (sources, data) = self.sort_constants();
        let kernel = kernels.get(&self.tokens, arity, sources);
        let inputs = transposed(&self.inputs, count, 0..arity);
        let slots = if self.slots.is_empty() { &self.inputs } else { &self.slots };
        let gradient_targets = transposed(slots, count, kernel.gradient_inputs.iter().map(|&input| input as usize));
        let terms = Terms { count, arity, inputs, rows: transposed(&self.rows, count, 0..1), data };
        Group { kernel, terms, gradient_targets, hessian_targets: None }
    }

    /// Turns a constant on which all terms agree into a literal, and stores constants that are always equal once.
    /// Both let the kernel merge more subexpressions.
    fn sort_constants(&self) -> (Vec<Source>, Vec<f64>) {
        let count = self.rows.len();
        let width = self.constants.len() / count;
        let mut data: Vec<f64> = Vec::new();
        let mut by_hash = FxHashMap::default();
        let source = |constant| {
            let column = || self.constants[constant..].iter().step_by(width).map(|value: &f64| value.to_bits());
            let first = self.constants[constant].to_bits();
            if column().all(|bits| bits == first) {
                return Source::Literal(first);
            }
            let next = data.len() / count;
            let hash = column().fold(0, |hash: u64, bits| hash.rotate_left(7).wrapping_add(bits));
            let earlier = *by_hash.entry(hash).or_insert(next);
            if earlier < next && column().eq(data[earlier * count..][..count].iter().map(|value| value.to_bits())) {
                return Source::Data(earlier as u32);
            }
            data.extend(column().map(f64::from_bits));
            Source::Data(next as u32)
        };
        let sources = (0..width).map(source).collect();
        data.shrink_to_fit();
        (sources, data)
    }
}

/// The rows of a table with one row per term, in the order of the low halves of `order`.
fn reordered<T: Copy>(table: &[T], order: &[u64]) -> Vec<T> {
    let (width, mut rows) = (table.len() / order.len(), Vec::with_capacity(table.len()));
    order.iter().for_each(|&term| rows.extend_from_slice(&table[term as u32 as usize * width..][..width]));
    rows
}

/// The chosen columns of a table with one row per term, batch by batch.
fn transposed(table: &[u32], count: usize, columns: impl ExactSizeIterator<Item = usize> + Clone) -> Indices {
    let width = table.len() / count;
    let mut indices = Indices::with_capacity(columns.len() * count.div_ceil(BATCH));
    let mut lanes = [0; BATCH];
    for batch in table.chunks((BATCH * width).max(1)) {
        let lanes = &mut lanes[..batch.len() / width];
        for column in columns.clone() {
            lanes.iter_mut().enumerate().for_each(|(term, lane)| *lane = batch[term * width + column]);
            indices.push(lanes);
        }
    }
    indices.shrink_to_fit();
    indices
}
