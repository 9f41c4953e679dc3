//! The limits past which input is refused. They lie far above real use.
//!
//! Besides these, every count in a header must be one that the rest of the file is long enough to hold, so memory
//! stays proportional to the input's true size.

/// The most bytes in a file, after decompression: 16 GiB.
pub const MAX_BYTES: u64 = 16 << 30;

/// The most that a `.gz` file may expand, once it has passed [`EXPANSION_ALLOWANCE`]. Real models expand 5 to 20 times.
pub const MAX_EXPANSION: u64 = 200;

/// The decompressed size up to which any expansion is accepted: 64 MiB.
pub const EXPANSION_ALLOWANCE: u64 = 64 << 20;

/// The most variables, constraints, objectives or defined variables, each.
pub const MAX_ITEMS: usize = 250_000_000;

/// The most operators that may be nested in one expression.
pub const MAX_DEPTH: usize = 20_000_000;

/// The most expression tokens and linear entries in one file.
pub const MAX_TOKENS: usize = 500_000_000;

/// The most suffixes in one file.
pub const MAX_SUFFIXES: usize = 10_000;
