//! The error type of this crate.

use std::path::{Path, PathBuf};

use crate::text::one_line;

/// Why something could not be read, written or begun. It displays as one line.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A `.nl` or `.sol` file cannot be read, or some file cannot be written.
    #[error(transparent)]
    Nl(#[from] cpre_nl::Error),
    /// An AMPL or GAMS model cannot be read.
    #[error(transparent)]
    Lang(#[from] cpre_lang::Error),
    /// A partition cannot be made.
    #[error(transparent)]
    Partition(#[from] cpre_partition::Error),
    /// A solve cannot begin.
    #[error(transparent)]
    Solve(#[from] cpre_al::Error),
    /// An option is unknown or has a value that does not fit, or the inputs do not go together.
    #[error("{0}")]
    Setting(String),
    /// A file does not serve the purpose for which it was given.
    #[error("{}: {cause}", one_line(&path.display().to_string()))]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
}

impl Error {
    /// A fault in an option that was written at `origin`, which may be empty.
    pub(crate) fn setting(origin: &str, cause: String) -> Self {
        Self::Setting(one_line(&if origin.is_empty() { cause } else { format!("{origin}: {cause}") }))
    }

    pub(crate) fn in_file(path: &Path, cause: impl ToString) -> Self {
        Self::File { path: path.to_owned(), cause: one_line(&cause.to_string()) }
    }
}
