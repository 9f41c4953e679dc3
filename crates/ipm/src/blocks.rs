//! The like blocks of a form, each of which has its own step length and its own inertia correction.

use crate::buffer::Buffer;
use crate::form::Form;
use crate::reduced::View;

/// The block of each entry of `w` and of each row. The border has the number `count`, which is 0 without like blocks.
#[derive(Default)]
pub(crate) struct Blocks {
    pub(crate) count: usize,
    pub(crate) of_variables: Buffer<u32>,
    pub(crate) of_rows: Buffer<u32>,
    /// The negative pivots beyond its rows that each block had in the last sound factorisation.
    pub(crate) excess: Buffer<u32>,
}

impl Blocks {
    pub(crate) fn new(model: &View, form: &Form) -> Self {
        let layout = &model.original.layout;
        let (Some((variables, rows)), Some(like)) = (&layout.blocks, &layout.likeness) else { return Self::default() };
        let count = like.classes.len();
        let of_rows: Buffer<u32> = model.rows.iter().map(|&i| rows[i as usize].min(count as u32)).collect();
        let own = model.variables.iter().map(|&j| variables[j as usize].min(count as u32));
        let of_variables =
            own.chain(form.auxiliaries.iter().map(|auxiliary| of_rows[auxiliary.row as usize])).collect();
        Self { count, of_variables, of_rows, excess: Buffer::filled(0, count) }
    }
}
