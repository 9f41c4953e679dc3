//! The library as its users see it.

mod endings;
mod files;
mod settings;
mod support;
mod verdicts;
