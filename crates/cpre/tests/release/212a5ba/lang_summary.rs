//! Reads a model and prints its size, its objective at the start and its first variables.
//!
//! Run it with no arguments for a built-in model, or with `model.mod data.dat N=300`.

use std::process::ExitCode;

use cpre_lang::Reader;

const BUILT_IN: &str = "
    set PLANTS;
    param cost{PLANTS} > 0;
    var output{PLANTS} >= 0, := 1;
    minimize total: sum{p in PLANTS} cost[p] * output[p]^2;
    subject to demand: sum{p in PLANTS} output[p] = 10;
    data;
    param: PLANTS: cost := north 2  south 3;
";

fn main() -> ExitCode {
    let mut reader = Reader::new();
    for argument in std::env::args().skip(1) {
        reader = match argument.split_once('=') {
            Some((name, value)) => reader.set(name, value),
            None => reader.file(argument),
        };
    }
    if std::env::args().len() == 1 {
        reader = reader.text("plants.mod", BUILT_IN);
    }
    let loaded = match reader.read() {
        Ok(loaded) => loaded,
        Err(error) => {
            eprintln!("{}", error.render(false));
            return ExitCode::FAILURE;
        }
    };
    let model = &loaded.model;
    loaded.notes.iter().for_each(|note| println!("note: {note}"));
    println!("{} variables, {} constraints", model.variable_count(), model.constraint_count());
    println!("objective at the start: {}", model.evaluate(model.start()).0);
    for (index, start) in model.start().iter().enumerate().take(5) {
        println!("{} = {start}", model.variable_name(index));
    }
    ExitCode::SUCCESS
}
