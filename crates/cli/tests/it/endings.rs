//! Endings that come from outside the solver: signals, deadlines, and places that cannot be written to.

use std::process::Child;

use crate::support::{Folder, HS71, Run, assert_near, calling, run};

/// Starts to solve the model that calls `function`.
fn start(function: &str, options: &str) -> (Folder, Child) {
    let folder = Folder::new();
    folder.write("model.nl", calling(function));
    folder.library("functions.so");
    let child = folder.command(&format!("-i functions.so model -AMPL {options}")).spawn().unwrap();
    (folder, child)
}

#[cfg(unix)]
fn await_line(stream: &mut impl std::io::Read, start: &str) {
    use std::io::{BufRead, BufReader};

    let mut lines = BufReader::with_capacity(1, stream).lines();
    assert!(lines.any(|line| line.unwrap().starts_with(start)), "no line starts with `{start}`");
}

#[cfg(unix)]
fn signal(child: &Child, signal: i32) {
    // SAFETY: the child has not been waited for, so its id is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

fn finish(child: Child) -> Run {
    child.wait_with_output().unwrap().into()
}

#[test]
#[cfg(unix)]
fn a_signal_writes_the_best_point() {
    for number in [libc::SIGINT, libc::SIGTERM] {
        let (folder, mut child) = start("slow", "tol=1e-300");
        await_line(child.stdout.as_mut().unwrap(), "   2 ");
        // As `timeout` does: to the process, and again to its group.
        signal(&child, number);
        signal(&child, number);
        finish(child).exits(0).prints("interrupted, feasible solution");
        let answer = folder.sol();
        assert!(answer.code == Some(403) && answer.primals[0].abs() < 9e3, "{answer:?}");
    }
}

#[test]
#[cfg(unix)]
fn the_start_is_written_when_the_solver_cannot_be_interrupted() {
    let (folder, mut child) = start("stuck", "");
    await_line(child.stderr.as_mut().unwrap(), "stuck");
    signal(&child, libc::SIGTERM);
    finish(child).exits(0);
    assert_eq!((folder.sol().code, folder.sol().primals), (Some(403), vec![1e4]));
}

#[test]
fn the_start_is_written_when_the_solver_does_not_heed_the_time_limit() {
    let (folder, child) = start("stuck", "max_wall_time=1");
    finish(child).exits(0).prints("time limit");
    assert_eq!((folder.sol().code, folder.sol().primals), (Some(402), vec![1e4]));
}

#[test]
#[cfg_attr(not(unix), ignore = "needs a named pipe")]
fn the_time_limit_holds_while_the_model_is_being_read() {
    let folder = Folder::new();
    run(folder.program("mkfifo").arg("model.nl")).exits(0);
    folder.run("model.nl -AMPL max_cpu_time=0.01").exits(0);
    assert_eq!((folder.sol().code, folder.sol().primals), (Some(401), vec![]));
    assert_eq!(folder.run("solve model.nl --json max_wall_time=0.01").exits(2).json()["status"], "limit");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs bash 5")]
fn a_closed_pipe_gives_a_message_and_spares_the_answer() {
    let folder = Folder::with_model(HS71);
    let unheard = |words| folder.shell(&format!("exec 3> >(:); wait $!; exec \"$0\" {words} >&3"));
    unheard("model -AMPL").exits(0).complains("cannot write the log to standard output");
    assert_eq!(folder.sol().code, Some(0));
    unheard("solve model.nl").exits(1).complains("Broken pipe");
    for words in
        ["solve model.nl --json", "eval model.nl", "check model.nl model.sol", "partition model.nl --blocks 2", "-="]
    {
        unheard(words).refuses(&["standard output", "Broken pipe"]);
    }
}

#[test]
#[cfg_attr(not(unix), ignore = "needs ulimit")]
fn a_full_disk_never_leaves_half_a_file() {
    let folder = Folder::with_model("var x{1..900}; minimize f: sum{i in 1..900} (x[i] - 1/i)^2;");
    folder.write("model.sol", "the old answer");
    let before = folder.names();
    let cases = [
        ("model -AMPL print_level=0", "model.sol"),
        ("solve model.nl print_level=0 -o new.csv", "new.csv"),
        ("convert model.mod -o new.nl", "new."),
        ("partition model.nl --blocks 2 -o new.json", "new.json"),
    ];
    for (words, file) in cases {
        folder.shell(&format!("ulimit -f 1; exec \"$0\" {words}")).refuses(&[file, "cannot write"]);
    }
    assert_eq!((folder.names(), folder.read("model.sol")), (before, "the old answer".into()));
}

#[test]
fn a_folder_that_cannot_take_the_answer_is_found_before_the_solve() {
    let folder = Folder::with_model(HS71);
    for words in
        ["-o nowhere/a.sol model -AMPL", "solve model.nl -o nowhere/a.json", "model -AMPL output_file=nowhere/a"]
    {
        let done = folder.run(words);
        assert_eq!(done.out, "");
        done.refuses(&["nowhere/a", "cannot write"]);
    }
}

/// With a dense Hessian or normal matrix, each of these would need 10 GB.
#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs a limit on memory")]
fn one_dense_row_or_column_does_not_cost_quadratic_memory() {
    let cases = [
        ("minimize f: sum{i in I} (x[i] - 1)^2 + (sum{i in I} x[i])^2;", 5e4 * 5e4 / 50_001.0),
        ("minimize f: sum{i in I} (x[i] - 1)^2; s.t. row: sum{i in I} x[i] = 0;", 5e4),
        ("var t; minimize f: sum{i in I} (x[i] - 1)^2 + 5e4*t^2; s.t. column{i in I}: x[i] = t;", 2.5e4),
    ];
    for (text, objective) in cases {
        let folder = Folder::new();
        folder.write("model.mod", format!("set I := 1..50000; var x{{I}}; {text}"));
        let done = folder.shell("ulimit -v 4000000; exec \"$0\" solve model.mod --json --threads 2").exits(0);
        assert_near(&done.json()["objective"], objective);
    }
}

#[test]
fn a_large_model_is_read_again_to_explain_its_failure() {
    let folder = Folder::with_model(
        "var x{i in 1..60000} >= i, <= i; s.t. short: x[3] + x[4] <= 5; minimize f: sum{i in 1..60000} x[i];",
    );
    let conflict = &folder.run("solve model.nl --json").exits(2).json()["conflict"][0];
    assert_eq!((&conflict["name"], &conflict["amount"]), (&"short".into(), &2.0.into()));
}
