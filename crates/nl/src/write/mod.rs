//! Writing `.nl` files.

mod expression;
mod layout;
mod segments;

use std::io::Write;
use std::path::Path;

use cpre_expr::{Model, Row};
use flate2::Compression;
use flate2::write::GzEncoder;

use self::layout::Numbering;
pub use self::layout::Permutation;
use crate::{Error, names, write_atomically};

/// A writer of `.nl` files that any AMPL solver can read.
///
/// Variables and constraints are reordered as the format demands, linear terms are taken out of expressions, the
/// constant of a linear constraint moves into its bounds, and shared nodes become defined variables. An operator that
/// the format lacks is refused by name.
#[derive(Clone, Copy, Debug, Default)]
pub struct Writer {
    binary: bool,
    names: bool,
}

impl Writer {
    /// A writer of text files without names.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the binary format, which is quicker to write and read but which some solvers lack.
    pub fn binary(self, binary: bool) -> Self {
        Self { binary, ..self }
    }

    /// Chooses whether [`write`](Self::write) also writes the `.row` and `.col` files.
    pub fn names(self, names: bool) -> Self {
        Self { names, ..self }
    }

    /// Writes `model` to `path` atomically, compressed if the name ends in `.gz`.
    pub fn write(&self, model: &Model, path: impl AsRef<Path>) -> Result<Permutation, Error> {
        let _span = tracing::debug_span!("write_nl").entered();
        let path = path.as_ref();
        let layout = Numbering::new(model).map_err(|error| error.in_file(path))?;
        let name_files = self.names.then(|| name_files(model, &layout));
        let longest = |text: &String| text.lines().map(str::len).max().unwrap_or(0);
        let lengths = name_files.as_ref().map_or([0, 0], |files| files.each_ref().map(longest));
        let bytes = segments::file(model, &layout, self.binary, lengths).map_err(|error| error.in_file(path))?;
        write_atomically(path, |out| {
            if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
                return out.write_all(&bytes);
            }
            let mut packer = GzEncoder::new(out, Compression::new(3));
            packer.write_all(&bytes)?;
            packer.try_finish()
        })?;
        for (extension, text) in ["row", "col"].into_iter().zip(name_files.into_iter().flatten()) {
            write_atomically(names::sibling(path, extension), |out| out.write_all(text.as_bytes()))?;
        }
        Ok(layout.order)
    }

    /// The content of the `.nl` file.
    pub fn to_bytes(&self, model: &Model) -> Result<(Vec<u8>, Permutation), Error> {
        let layout = Numbering::new(model)?;
        Ok((segments::file(model, &layout, self.binary, [0, 0])?, layout.order))
    }
}

/// The text of the `.row` and the `.col` file.
fn name_files(model: &Model, layout: &Numbering) -> [String; 2] {
    let rows = layout.constraints().chain(model.has_objective().then_some(Row::Objective));
    let columns = layout.order.variables.iter().map(|&index| model.variable_name(index as usize));
    [names::render(rows.map(|row| model.row_name(row))), names::render(columns)]
}
