//! Solvers that misbehave, played by shell scripts.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use crate::{BOWL, Bench, assert_says, number, printed};

/// A folder with one model, and a peer for each script.
fn with_peers(scripts: &[(&str, &str)]) -> (Bench, String) {
    let bench = Bench::new();
    bench.write("models/bowl.mod", BOWL);
    let mut arguments = "dir models".to_owned();
    for (name, script) in scripts {
        let home = bench.path("");
        bench.write(
            name,
            format!("#!/bin/sh\n[ $1 = -v ] && exec echo {name} 1.0\nhome='{}'\n{script}\n", home.display()),
        );
        fs::set_permissions(bench.path(name), fs::Permissions::from_mode(0o755)).unwrap();
        arguments += &format!(" --peer ./{name}");
    }
    (bench, arguments)
}

/// A script that answers with the dual, the point (x, x) and the code.
fn answering(dual: f64, x: f64, code: u32) -> String {
    format!(
        r"printf 'done in 7 iterations\n\nOptions\n3\n1\n1\n0\n1\n1\n2\n2\n{dual}\n{x}\n{x}\nobjno 0 {code}\n' > model.sol"
    )
}

/// Polls for up to 30 s.
fn eventually(condition: impl Fn() -> bool) -> bool {
    (0..1500).any(|_| {
        thread::sleep(Duration::from_millis(20));
        condition()
    })
}

/// Starts a process that ignores SIGTERM, notes its number, and waits for it.
const HANG: &str = "trap '' TERM; sleep 600 & echo $! > $home/pid.new; mv $home/pid.new $home/pid; wait";

fn assert_hang_is_gone(bench: &Bench) {
    let pid = bench.read("pid").trim().parse().unwrap();
    // An orphan that nobody has reaped yet still takes signals.
    let zombie = || fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| stat.contains(") Z "));
    // SAFETY: `kill` takes no pointers, and signal 0 only asks whether the process exists.
    assert!(eventually(|| unsafe { libc::kill(pid, 0) } != 0 || zombie()));
}

#[test]
fn only_a_verified_claim_counts_and_a_fault_costs_one_row() {
    let (bench, arguments) = with_peers(&[
        ("honest", &answering(-2.0, 1.0, 0)),
        ("outside", &answering(0.0, 2.0, 0)),
        ("wrong-dual", &answering(2.0, 1.0, 0)),
        ("modest", &answering(-2.0, 1.0, 100)),
        ("denying", &answering(0.0, 0.0, 200)),
        ("crashing", "kill -KILL $$"),
        ("unlicensed", "echo no licence; exit 1"),
        ("babbling", "echo rubbish > model.sol"),
        ("pointless", "printf 'done\\n\\nobjno 0 0\\n' > model.sol"),
    ]);
    let text = bench.run(&arguments, 0);
    let expected = [
        "cpre solved",
        "honest solved",
        "outside rejected",
        "wrong-dual rejected",
        "modest inexact",
        "denying infeasible",
        "crashing crashed",
        "unlicensed no-answer",
        "babbling no-answer",
        "pointless rejected",
    ];
    assert_eq!(bench.columns(&["solver", "status"]), expected);
    assert_eq!(bench.columns(&["objective", "iterations"])[1], "2.0 7");
    assert_says(&text, &["`outside`, rejected (1): **bowl** (violation 1.0e0", "(no licence)", "the fastest peer"]);
    assert_says(&bench.read("out/summary.md"), &["`honest`: honest 1.0"]);
    assert_eq!(bench.read("out/logs/bowl.unlicensed.log"), "no licence\n");
}

#[test]
fn a_late_answer_does_not_count_and_leaves_no_process() {
    let (bench, arguments) = with_peers(&[("late", &format!("{}\n{HANG}", answering(-2.0, 1.0, 0)))]);
    bench.run(&format!("{arguments} --time-limit 1"), 0);
    assert_eq!(bench.columns(&["solver", "status", "objective"])[1], "late timeout 2.0");
    assert_hang_is_gone(&bench);
}

#[test]
fn an_interrupt_ends_the_solvers_and_reports_what_was_done() {
    let (bench, arguments) = with_peers(&[("tiring", &format!("mkdir $home/once && exit\n{HANG}"))]);
    bench.write("models/second.mod", BOWL);
    fs::create_dir(bench.path("scratch")).unwrap();
    let mut command: Command = bench.command(&arguments);
    let child = command.env("TMPDIR", bench.path("scratch")).stdout(Stdio::piped()).spawn().unwrap();
    assert!(eventually(|| bench.path("pid").exists()));
    // SAFETY: `kill` takes no pointers, and the child is not yet reaped.
    unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGTERM) };
    assert_says(&printed(child.wait_with_output().unwrap(), 130), &["Interrupted after 1 of 2"]);
    assert_eq!(bench.columns(&["problem", "solver"]), ["bowl cpre", "bowl tiring"]);
    assert_hang_is_gone(&bench);
    assert_eq!(fs::read_dir(bench.path("scratch")).unwrap().count(), 0);
}

#[test]
fn peers_get_their_options_and_a_text_model_for_each_repetition() {
    let script = format!("echo \"$* $(head -c 1 model.nl)\" >> $home/calls; rm model.nl\n{}", answering(-2.0, 1.0, 0));
    let (bench, arguments) = with_peers(&[("peer", &script)]);
    bench.run(&format!("{arguments} --peer './peer tol=1' --repeat 2 max_iter=99"), 0);
    assert_eq!(bench.read("calls"), "model.nl -AMPL g\n".repeat(2) + &"model.nl -AMPL tol=1 g\n".repeat(2));
    assert_eq!(bench.columns(&["solver", "status"]), ["cpre solved", "peer solved", "peer tol=1 solved"]);
}

#[test]
fn memory_is_that_of_each_run() {
    let (bench, arguments) =
        with_peers(&[("large", "dd if=/dev/zero of=/dev/null bs=67108864 count=1"), ("small", "")]);
    bench.run(&arguments, 0);
    let peaks: Vec<f64> = bench.rows().iter().map(|row| number(row, "peak_mb")).collect();
    assert!(peaks[1] >= 64.0 && peaks[2] < 64.0, "{peaks:?}");
}
