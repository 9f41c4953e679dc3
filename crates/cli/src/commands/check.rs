//! `cpre check`: the judgement of any solver's answer.

use cpre::{Verdict, Violation};
use serde::Serialize;

use super::{Command, IMPORT, JSON, JSON_VERSION, Options, SET};
use crate::arguments::Arguments;
use crate::console::{self, scientific};
use crate::failure::{Exit, Result};

pub(super) static COMMAND: Command = Command {
    name: "check",
    operands: "MODEL... ANSWER.sol",
    about: "Judge any solver's answer, and name the worst violations",
    own_flags: &[JSON, SET, IMPORT],
    options: Options::Only(&["threads"]),
    run,
};

#[derive(Serialize)]
struct Object<'a> {
    version: u32,
    verified: bool,
    objective: f64,
    violation: f64,
    stationarity: f64,
    solve_result: Option<i32>,
    violated: usize,
    worst: &'a [Violation],
}

fn run(arguments: &Arguments) -> Result<Exit> {
    let settings = arguments.settings()?;
    let Some((answer, files @ [_, ..])) = arguments.files.split_last() else {
        return Err(arguments.misuse("both a model and an answer are needed"));
    };
    let loaded = super::load(arguments.source(files)?, &settings)?;
    let (point, code) = loaded.read_answer(answer)?;
    let verdict = cpre::check(&loaded.model, &point.x, &point.duals);
    let quality = verdict.quality;
    if arguments.has("json") {
        console::print_json(&Object {
            version: JSON_VERSION,
            verified: quality.is_verified(),
            objective: quality.objective,
            violation: quality.violation,
            stationarity: quality.stationarity,
            solve_result: code,
            violated: verdict.violated,
            worst: &verdict.worst,
        })?;
    } else {
        print(&verdict, code)?;
    }
    Ok(Exit::success_if(quality.is_verified()))
}

fn print(verdict: &Verdict, code: Option<i32>) -> Result<Exit> {
    let quality = verdict.quality;
    console::output(|out| {
        writeln!(out, "Verdict:       {}", if quality.is_verified() { "verified" } else { "not verified" })?;
        writeln!(out, "Objective:     {}", scientific(quality.objective, 10))?;
        writeln!(out, "Violation:     {} (the limit is 1e-6)", scientific(quality.violation, 2))?;
        writeln!(out, "Stationarity:  {} (the limit is 1e-5)", scientific(quality.stationarity, 2))?;
        code.map_or(Ok(()), |code| writeln!(out, "Solver's code: {code}"))?;
        if verdict.violated > 0 {
            writeln!(out, "The worst {} of {}:", verdict.worst.len(), console::counted(verdict.violated, "violation"))?;
        }
        verdict.worst.iter().try_for_each(|violation| writeln!(out, "  {violation}"))
    })
}
