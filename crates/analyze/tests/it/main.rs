//! Tests of the analyzer through its public interface.

mod convexity;
mod report;
mod soundness;
mod warnings;

use cpre_analyze::{Options, Report, analyze};
use cpre_expr::{Builder, Model};

fn build(describe: impl FnOnce(&Builder)) -> Model {
    let builder = Builder::new();
    describe(&builder);
    builder.finish()
}

fn report_on(model: &Model) -> Report {
    analyze(model, &Options::default()).unwrap()
}
