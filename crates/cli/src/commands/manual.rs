//! The commands that describe the program.

use cpre::settings::manual;

use super::{Command, Flag, Options, PROTOCOL};
use crate::arguments::Arguments;
use crate::failure::{Exit, Result};
use crate::{completions, console, help};

pub(super) static OPTIONS: Command = Command {
    name: "options",
    operands: "",
    about: "List the solver's options",
    own_flags: &[Flag::new("markdown", "", "Print the reference page")],
    options: Options::Only(&[]),
    run: |arguments| console::print(&if arguments.has("markdown") { manual::reference() } else { manual::options() }),
};

pub(super) static COMPLETIONS: Command = Command {
    name: "completions",
    operands: "bash|zsh|fish",
    about: "Print a shell's completion script",
    own_flags: &[],
    options: Options::Only(&[]),
    run: print_completions,
};

pub(super) static HELP: Command = Command {
    name: "help",
    operands: "[COMMAND]",
    about: "Describe a command",
    own_flags: &[],
    options: Options::Only(&[]),
    run: print_help,
};

fn operand(arguments: &Arguments) -> Option<&str> {
    arguments.files.first().map(|word| word.to_str().unwrap_or_default())
}

fn print_completions(arguments: &Arguments) -> Result<Exit> {
    console::print(&match operand(arguments) {
        Some("bash") => completions::bash(),
        Some("zsh") => completions::zsh(),
        Some("fish") => completions::fish(),
        _ => return Err(arguments.misuse("name a shell")),
    })
}

fn print_help(arguments: &Arguments) -> Result<Exit> {
    let command = operand(arguments).map_or(Some(&PROTOCOL), super::find);
    console::print(&help::command(command.ok_or_else(|| arguments.misuse("there is no such command"))?))
}
