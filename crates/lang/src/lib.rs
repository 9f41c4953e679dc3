//! Reads AMPL models (`.mod`, `.dat`) and scalar GAMS (`.gms`) into a [`cpre_expr::Model`].
//!
//! ```
//! let text = "
//!     param N default 2;
//!     var x{1..N} >= 0;
//!     minimize cost: sum{i in 1..N} (x[i] - i)^2;
//!     subject to budget: sum{i in 1..N} x[i] <= 1;";
//! let loaded = cpre_lang::Reader::new().text("budget.mod", text).set("N", "3").read()?;
//! assert_eq!(loaded.model.variable_name(2), "x[3]");
//! # Ok::<(), cpre_lang::Error>(())
//! ```
//!
//! No statement in a model runs a command or writes a file.

mod ast;
mod error;
mod eval;
mod gams;
mod generate;
mod lex;
mod limits;
mod overrides;
mod parse;
mod reader;
mod script;
mod source;
mod symbols;
mod value;

pub use error::Error;
pub use reader::{Loaded, Reader, is_model_file};
