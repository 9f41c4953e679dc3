//! The one error type of this crate.

use std::fmt;
use std::path::{Path, PathBuf};

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be opened, read or written.
    Io,
    /// The input is truncated or breaks the format's rules.
    Malformed,
    /// The input is sound but uses a feature that cpre, or the `.nl` format, lacks.
    Unsupported,
    /// The input passes one of the stated [limits](crate::limits).
    Limit,
    /// An imported function or its library is missing or does not fit.
    Function,
}

/// Where in a file an [`Error`] was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of a text file, counted from 1.
    Line(usize),
    /// An offset into the uncompressed bytes of a binary file, counted from 0.
    Byte(usize),
}

/// Why a file could not be read or written. It displays as one line: file, place and cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    file: Option<PathBuf>,
    place: Option<Place>,
    cause: String,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self { kind, file: None, place: None, cause: cause.into() }
    }

    pub(crate) fn io(file: &Path, action: &str, cause: &std::io::Error) -> Self {
        Self::new(ErrorKind::Io, format!("{action}: {cause}")).in_file(file)
    }

    /// Names the file, unless a more specific one is named already.
    pub(crate) fn in_file(mut self, file: &Path) -> Self {
        self.file.get_or_insert_with(|| file.to_owned());
        self
    }

    pub(crate) fn at(self, place: Place) -> Self {
        Self { place: Some(place), ..self }
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file concerned, if the bytes came from one.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The place in the file, if the error has one.
    pub fn place(&self) -> Option<Place> {
        self.place
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(out, "{}: ", file.display())?;
        }
        match self.place {
            Some(Place::Line(line)) => write!(out, "line {line}: ")?,
            Some(Place::Byte(offset)) => write!(out, "byte {offset}: ")?,
            None => {}
        }
        // Causes quote the input, which may hold line breaks or terminal escapes.
        self.cause.chars().try_for_each(|c| fmt::Write::write_char(out, if c.is_control() { ' ' } else { c }))
    }
}

impl std::error::Error for Error {}
