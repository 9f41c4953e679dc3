//! `cpre STUB -AMPL`: the solver protocol of AMPL, Pyomo and JuMP.

use std::path::{Path, PathBuf};

use super::{Command, Flag, IMPORT, Options, SET, output};
use crate::arguments::Arguments;
use crate::configuration::Configuration;
use crate::failure::{Exit, Failure, Result};
use crate::session::{self, Delivery, Session};
use crate::{console, help};

pub(crate) static COMMAND: Command = Command {
    name: "",
    operands: "STUB[.nl] -AMPL [key=value...]",
    about: "Solve STUB.nl for AMPL, Pyomo or JuMP, and write STUB.sol",
    own_flags: &[
        Flag::new("sol", "", "Write the .sol file").or(&["-AMPL", "-s"]),
        output("FILE", "Write the .sol file here"),
        IMPORT,
        SET,
        Flag::new("no-echo", "", "Do not list the options, even with print_user_options").or(&["-e"]),
        Flag::new("list-options", "", "List the solver's options").or(&["-="]),
        Flag::new("version", "", "Print the version").or(&["-v", "-V"]),
    ],
    options: Options::All,
    run,
};

fn run(arguments: &Arguments) -> Result<Exit> {
    if arguments.has("version") {
        return console::print(&help::version(arguments.process.as_ipopt));
    }
    if arguments.has("list-options") {
        return console::print(&cpre::settings::manual::options());
    }
    let Some(stub) = arguments.files.first() else {
        return Err(Failure::new("no model or command was given; `cpre --help` says what to give"));
    };
    let mut files = arguments.files.clone();
    files[0] = model_file(stub);
    let mut configuration = Configuration::gather(arguments)?;
    configuration.settings.print_user_options &= !arguments.has("no-echo");
    let wanted = arguments.has("sol") || configuration.settings.wantsol & 1 != 0;
    let sol = arguments.path("output").map(Path::to_owned).or_else(|| wanted.then(|| answer_file(&files[0])));
    let sol = sol.filter(|_| !configuration.settings.output.skips_answer);
    let delivery = Delivery { protocol: true, sol, ..Delivery::default() };
    Session::start(arguments.process, arguments.source(&files)?, configuration, delivery)?.run(&mut session::Here)
}

/// `STUB.nl` if it exists, and else the stub itself if it names a file or has a model's ending.
pub(super) fn model_file(stub: &Path) -> PathBuf {
    let mut with_ending = stub.as_os_str().to_owned();
    with_ending.push(".nl");
    let is_complete = || stub.is_file() || has_known_ending(stub);
    if !Path::new(&with_ending).exists() && is_complete() { stub.to_owned() } else { with_ending.into() }
}

fn has_known_ending(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == "nl" || ending == "gz") || cpre::lang::is_model_file(path)
}

/// `model.sol` for `model.nl`, `model.nl.gz` or `model.mod`.
fn answer_file(model: &Path) -> PathBuf {
    let mut stub = model.to_owned();
    if stub.extension().is_some_and(|ending| ending == "gz") {
        stub.set_extension("");
    }
    if has_known_ending(&stub) {
        stub.set_extension("");
    }
    stub.as_mut_os_string().push(".sol");
    stub
}
