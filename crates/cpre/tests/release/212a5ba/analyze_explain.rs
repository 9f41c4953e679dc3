//! Prints the report on a `.nl` file, and plots it if a second path is given. Without arguments it uses a built-in
//! model.

use std::error::Error;

use cpre_analyze::{Format, Options, analyze};
use cpre_expr::{Bounds, Builder, Model};

fn main() -> Result<(), Box<dyn Error>> {
    let mut paths = std::env::args_os().skip(1);
    let model = match paths.next() {
        Some(path) => cpre_nl::read(path)?.model,
        None => decay(),
    };
    let report = analyze(&model, &Options::default())?;
    print!("{report}");
    if let Some(path) = paths.next() {
        let format = Format::of_path(&path).ok_or("the plot's name must end in .svg or .png")?;
        cpre_nl::write_atomically(path, |out| out.write_all(&report.plot(format)))?;
    }
    Ok(())
}

/// Finds the rate at which a quantity must decay to halve in a hundred steps.
fn decay() -> Model {
    let builder = Builder::new();
    let rate = builder.named_variable("rate", Bounds::new(0.0, 1.0), 0.1);
    let amount = builder.variables(101, Bounds::at_least(0.0), 1.0);
    for step in amount.windows(2) {
        builder.constraint(step[1] - step[0] + rate * step[0], Bounds::equal(0.0));
    }
    builder.minimize((amount[0] - 1.0).powi(2) + (amount[100] - 0.5).powi(2));
    builder.finish()
}
