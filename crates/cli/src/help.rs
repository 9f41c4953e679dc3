//! Help and the option reference, made from the tables of commands and options.

use cpre::VERSION;
use cpre::settings::Description;
use cpre::settings::manual::{entry, options, sentence};

use crate::commands::{Command, NAMED, Options};

/// Pyomo's Ipopt interfaces accept only `ipopt x.y.z` and more words. The number is the release whose options and
/// protocol cpre follows.
pub(crate) fn version(as_ipopt: bool) -> String {
    if as_ipopt { format!("ipopt 3.14.0 interface of cpre {VERSION}\n") } else { format!("cpre {VERSION}\n") }
}

pub(crate) fn command(command: &Command) -> String {
    let usage = format!("{} {}", command.title(), command.operands);
    let mut text = if command.is_protocol() {
        let commands: String = NAMED.iter().map(|command| entry(command.name, command.about)).collect();
        format!(
            "cpre {VERSION}: a solver for large nonlinear programs\n\nUsage: cpre COMMAND ...\n       {usage}\n\n\
             Commands:\n{commands}\n{}:\n",
            command.about
        )
    } else {
        format!("{}\n\nUsage: {}\n\nFlags:\n", command.about, usage.trim_end())
    };
    for flag in command.flags() {
        let aliases: String = flag.aliases.iter().map(|alias| format!("{alias}, ")).collect();
        text += &entry(&format!("{aliases}--{} {}", flag.name, flag.value), flag.help);
    }
    if let Options::All = command.options {
        return text + "\n" + &options();
    }
    let dashed = |option: &Description| format!("--{} {}", option.name.replace('_', "-"), option.values());
    text.extend(command.option_descriptions().map(|option| entry(&dashed(option), &sentence(option))));
    text
}
