//! The real Pyomo, through each of its interfaces. The cases are in `tests/pyomo`.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{CPRE, Folder, run};

/// Runs a script of `tests/pyomo` with the folder and cpre on the path.
fn python(folder: &Folder, script: &str) -> Command {
    let own = Path::new(CPRE).parent().map(PathBuf::from).into_iter().chain([folder.path("")]);
    let path = std::env::var_os("PATH").unwrap();
    let path = std::env::join_paths(own.chain(std::env::split_paths(&path))).unwrap();
    let mut python = folder.program("python3");
    python.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/pyomo").join(script)).env("PATH", path);
    python
}

fn drive(interface: &str) {
    let folder = Folder::new();
    let mut python = python(&folder, "clients.py");
    python.env("INTERFACE", interface).env("IPOPT_LINK", folder.ipopt_link());
    run(python.env("FUNCTIONS", folder.library("functions.so"))).exits(0).complains("\nOK");
}

#[test]
#[ignore = "needs python3 with Pyomo"]
fn pyomo_classic_interface() {
    drive("cpre");
}

#[test]
#[ignore = "needs python3 with Pyomo"]
fn pyomo_classic_ipopt_interface() {
    drive("ipopt");
}

#[test]
#[ignore = "needs python3 with Pyomo"]
fn pyomo_ipopt_v2_interface() {
    drive("ipopt_v2");
}

#[test]
#[ignore = "needs python3 with Pyomo"]
fn pyomo_ipopt_v2_interface_through_the_link() {
    drive("link");
}

#[test]
#[ignore = "needs python3 with Pyomo"]
fn pyomo_sensitivity_toolbox() {
    let folder = Folder::new();
    std::fs::rename(folder.ipopt_link(), folder.path("ipopt_sens")).unwrap();
    run(&mut python(&folder, "toolbox.py")).exits(0).complains("\nOK");
}

#[test]
#[ignore = "needs python3 with Pyomo, and the headers of the AMPL Solver Library"]
fn pyomo_cases_of_a_stand_in_for_ipopt() {
    run(python(&Folder::new(), "cases.py").arg(CPRE)).exits(0).prints("13/13 right");
}
