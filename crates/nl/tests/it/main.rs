//! Tests of the file formats through the public interface.

mod bad_input;
mod data;
mod files;
mod imported;
mod reading;
mod sol;
mod support;
mod writing;
