//! `cpre convert`: any model as a `.nl` file.

use cpre::nl::Writer;

use super::{Command, Flag, IMPORT, Options, SET, output};
use crate::arguments::Arguments;
use crate::failure::{Exit, Failure, Result};

pub(super) static COMMAND: Command = Command {
    name: "convert",
    operands: "FILE... -o OUT.nl",
    about: "Write a model as .nl, with its names in .row and .col, for any solver",
    own_flags: &[
        output("OUT.nl", "The file to write; OUT.nl.gz is compressed"),
        Flag::new("binary", "", "Write the binary format, not text"),
        Flag::new("no-names", "", "Do not write .row and .col"),
        SET,
        IMPORT,
    ],
    options: Options::Only(&["threads"]),
    run,
};

fn run(arguments: &Arguments) -> Result<Exit> {
    let settings = arguments.settings()?;
    let path = arguments.path("output").ok_or_else(|| arguments.misuse("no output file was given"))?;
    if cpre::lang::is_model_file(path) {
        return Err(Failure::new(format!("{}: the output is a .nl file, and needs a name to match", path.display())));
    }
    let loaded = super::load(arguments.source(&arguments.files)?, &settings)?;
    Writer::new().binary(arguments.has("binary")).names(!arguments.has("no-names")).write(&loaded.model, path)?;
    Ok(Exit::Success)
}
