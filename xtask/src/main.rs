//! `cargo xtask`: the project's benchmarks, its installer and its checks of other platforms.

/// Prints a line. Unlike `println!` it survives a closed pipe, so that a long run still writes its files.
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stdout(), $($text)*);
    }};
}

/// Prints a line about progress or trouble to standard error.
macro_rules! note {
    ($($text:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stderr(), $($text)*);
    }};
}

mod bench;
mod cross;
mod dist;
mod files;
mod parallel;
mod process;
mod tools;

use std::process::ExitCode;

use anyhow::{Result, bail};
use lexopt::prelude::*;

fn main() -> ExitCode {
    dispatch().unwrap_or_else(|error| {
        note!("error: {error:#}");
        ExitCode::from(2)
    })
}

fn dispatch() -> Result<ExitCode> {
    let mut arguments = lexopt::Parser::from_env();
    match arguments.next()? {
        Some(Value(task)) if task == "bench" => bench::main(arguments),
        Some(Value(task)) if task == "cross" => cross::main(arguments),
        Some(Value(task)) if task == "dist" => dist::main(arguments),
        Some(Value(task)) if task != "help" => {
            bail!("unknown task {task:?}; the tasks are `bench`, `dist` and `cross`")
        }
        None | Some(Value(_) | Short('h') | Long("help")) => {
            say!("{}\n\n{}\n\n{}", bench::HELP, dist::HELP, cross::HELP);
            Ok(ExitCode::SUCCESS)
        }
        Some(other) => Err(other.unexpected().into()),
    }
}
