//! The `cpre` command.

fn main() {}
