//! `cpre analyze`: what a model is, and how it would be solved.

use std::path::Path;

use cpre::analyze::Format;

use super::{Command, Flag, IMPORT, JSON, Options, SET};
use crate::arguments::Arguments;
use crate::console;
use crate::failure::{Exit, Failure, Result};

pub(super) static COMMAND: Command = Command {
    name: "analyze",
    operands: "FILE... [key=value...]",
    about: "Explain a model: class, structure, convexity, likely faults, and how it would be solved",
    own_flags: &[JSON, Flag::new("plot", "FILE", "Draw the structure, as .svg or .png; may be repeated"), SET, IMPORT],
    options: Options::All,
    run,
};

fn run(arguments: &Arguments) -> Result<Exit> {
    let mut settings = arguments.settings()?;
    let plots = arguments.all("plot").map(Path::new).map(|path| match Format::of_path(path) {
        Some(format) => Ok((path, format)),
        None => Err(Failure::new(format!("{}: a plot ends in .svg or .png", path.display()))),
    });
    let plots = plots.collect::<Result<Vec<_>>>()?;
    // Unused variables are among the things to report, but a saved partition does not know them.
    let source = arguments.source(&arguments.files)?.keep_unused(settings.partition_file.is_none());
    let loaded = super::load(source, &settings)?;
    settings.options.partition = settings.partition_file.map(|path| loaded.read_partition(path)).transpose()?;
    let report = cpre::analyze::analyze(&loaded.model, &settings.options)?;
    for (path, format) in plots {
        cpre::nl::write_atomically(path, |out| out.write_all(&report.plot(format)))?;
    }
    if arguments.has("json") { console::print_json(&report) } else { console::print(&report.to_string()) }
}
