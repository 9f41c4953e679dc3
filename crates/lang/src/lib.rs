#![doc = include_str!("../README.md")]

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
