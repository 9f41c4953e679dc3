//! The chores, run as a user runs them.

#[cfg(target_os = "linux")]
mod dist;
mod layers;
mod loopback;
#[cfg(unix)]
mod peers;
mod sets;
mod sources;
mod usage;

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

use tempfile::TempDir;

const XTASK: &str = env!("CARGO_BIN_EXE_xtask");

/// The solver under test: `CPRE_BENCH_BINARY`, else the one that `cargo test --workspace` has just built beside
/// xtask, else one built now in the same profile.
static CPRE: LazyLock<PathBuf> = LazyLock::new(|| {
    if let Some(given) = std::env::var_os("CPRE_BENCH_BINARY") {
        return given.into();
    }
    let sibling = Path::new(XTASK).with_file_name(format!("cpre{}", std::env::consts::EXE_SUFFIX));
    if !sibling.exists() {
        let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
        let mut build = Command::new(env!("CARGO"));
        assert!(build.args(["build", "--package", "cpre-cli", "--profile", profile]).status().unwrap().success());
    }
    sibling
});

/// Minimum 2, at (1, 1).
const BOWL: &str = "var x; var y; minimize f: (x - 2)^2 + (y - 2)^2; subject to budget: x + y <= 2;";

/// A scratch folder in which the command runs, with its own cache and reports.
struct Bench {
    folder: TempDir,
}

/// A row of `results.csv`, by column name.
type Row = HashMap<String, String>;

impl Bench {
    fn new() -> Bench {
        Bench { folder: tempfile::tempdir().unwrap() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The mirror is a closed loopback port unless `arguments` name another, so no test can reach the public server.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(XTASK);
        command.args(["bench", "--cache", "cache", "--out", "out"]).args(shlex::split(arguments).unwrap());
        command.env("CPRE_BENCH_MIRROR", loopback::closed_port()).env("CPRE_BENCH_BINARY", &*CPRE);
        command.current_dir(&self.folder);
        command
    }

    /// Runs the command, expects `status`, and returns all that it printed.
    fn run(&self, arguments: &str, status: i32) -> String {
        printed(self.command(arguments).output().unwrap(), status)
    }

    fn rows(&self) -> Vec<Row> {
        csv::Reader::from_path(self.path("out/results.csv")).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// The given columns of each row, joined by spaces.
    fn columns(&self, names: &[&str]) -> Vec<String> {
        self.rows()
            .iter()
            .map(|row| names.iter().map(|&name| row[name].as_str()).collect::<Vec<_>>().join(" "))
            .collect()
    }
}

#[track_caller]
fn printed(output: Output, status: i32) -> String {
    let text = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{text}");
    text
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is not in:\n{text}");
    }
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("no {column} in {row:?}"))
}

fn test_data() -> PathBuf {
    fs::canonicalize(std::env::var_os("CPRE_TEST_DATA").expect("CPRE_TEST_DATA names the data folder")).unwrap()
}
