#![doc = include_str!("../README.md")]

mod atomic;
mod encode;
mod error;
mod header;
mod imported;
mod input;
mod lex;
pub mod limits;
mod names;
mod opcodes;
mod read;
mod snapshot;
mod sol;
mod suffix;
mod write;

pub use atomic::write_atomically;
pub use error::{Error, ErrorKind, Place};
pub use header::HeaderOptions;
pub use imported::Libraries;
pub use read::{NlFile, Reader, read};
#[doc(hidden)]
pub use read::{Pieces, Span};
pub use snapshot::{pack, unpack};
pub use sol::Solution;
pub use write::{Permutation, Writer};
