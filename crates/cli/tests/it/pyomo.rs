//! The real Pyomo, through each of its interfaces. The cases are in `tests/pyomo/clients.py`.

use std::path::{Path, PathBuf};

use crate::support::{CPRE, Folder, run};

fn drive(interface: &str) {
    let folder = Folder::new();
    let own = Path::new(CPRE).parent().map(PathBuf::from);
    let path = std::env::var_os("PATH").unwrap();
    let path = std::env::join_paths(own.into_iter().chain(std::env::split_paths(&path))).unwrap();
    let mut python = folder.program("python3");
    python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/pyomo/clients.py")).env("PATH", path);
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
