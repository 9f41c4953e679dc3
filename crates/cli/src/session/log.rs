//! The log of a solve, on the terminal and in `output_file`.
//!
//! Pyomo takes every line that starts with a digit for a row of Ipopt's iteration table. So rows have Ipopt's ten
//! columns and rising numbers, and no other line starts with a digit. IDAES takes every line between the heading and the
//! summary for a row, so for a client the notes from that time come after the summary.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use cpre::settings::{Output, Settings};
use cpre::{Iteration, Phase, Solution};

use crate::console::{self, scientific};
use crate::failure::{Failure, Result};

const HEADING: &str = "iter       objective   inf_pr   inf_du lg(mu)   ||d|| lg(rg) alpha_du alpha_pr ls\n";
/// The rows between two headings.
const PAGE: usize = 30;

/// How much is printed. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Nothing,
    /// What should not go unsaid beside `--json`.
    Notice,
    Summary,
    Iterations,
}

impl Level {
    fn of(print_level: u8) -> Self {
        match print_level {
            0 => Self::Nothing,
            1..=4 => Self::Summary,
            _ => Self::Iterations,
        }
    }
}

struct Sink {
    name: String,
    level: Level,
    /// `None` once a write has failed.
    out: Mutex<Option<Box<dyn Write + Send>>>,
}

impl Sink {
    fn new(name: impl ToString, level: Level, out: impl Write + Send + 'static) -> Self {
        Self { name: name.to_string(), level, out: Mutex::new(Some(Box::new(out))) }
    }

    /// Returns whether the sink still works.
    fn write(&self, text: &str) -> bool {
        let mut out = self.out.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(Err(cause)) = out.as_mut().map(|out| out.write_all(text.as_bytes())) {
            console::warn(&format!("cannot write the log to {}: {cause}", self.name));
            *out = None;
        }
        out.is_some()
    }
}

pub(super) struct Log {
    terminal: Sink,
    file: Option<Sink>,
    broken: AtomicBool,
    output: Output,
    /// Whether a client reads the table.
    protocol: bool,
    table: Mutex<Table>,
}

/// The state of the iteration table.
#[derive(Default)]
struct Table {
    /// The latest iteration, and whether it has a row.
    latest: Option<(Iteration, bool)>,
    rows: usize,
    printed_at: Option<Instant>,
    /// The notes that wait for the end of the summary.
    notes: String,
}

impl Log {
    /// Beside `--json` the log goes to standard error, and only if a `print_level` asks for it.
    pub(super) fn open(settings: &Settings, json: bool, protocol: bool) -> Result<Self> {
        let output = settings.output.clone();
        let level_of = |level: Option<u8>| if output.is_silent { Some(Level::Nothing) } else { level.map(Level::of) };
        let level = level_of(settings.print_level);
        let terminal = if json {
            Sink::new("standard error", level.unwrap_or(Level::Notice), io::stderr())
        } else {
            Sink::new("standard output", level.unwrap_or(Level::Iterations), io::stdout())
        };
        let file = settings.output_file.as_ref().map(|path| {
            let append = settings.file_append;
            let file = OpenOptions::new().create(true).write(true).append(append).truncate(!append).open(path);
            let file = file.map_err(|cause| Failure::new(format!("{}: cannot write: {cause}", path.display())))?;
            Ok::<_, Failure>(Sink::new(
                path.display(),
                level_of(settings.file_print_level).unwrap_or(Level::Iterations),
                file,
            ))
        });
        Ok(Self { terminal, file: file.transpose()?, broken: false.into(), output, protocol, table: Mutex::default() })
    }

    /// Whether the terminal can no longer be written to.
    pub(super) fn is_broken(&self) -> bool {
        self.broken.load(Relaxed)
    }

    /// Prints whole lines, which are made only if somebody reads them.
    pub(super) fn print(&self, level: Level, text: impl FnOnce() -> String) {
        let file = self.file.as_ref().filter(|file| file.level >= level);
        if file.is_some() || self.terminal.level >= level {
            let text = text();
            let text = console::inert(&text);
            file.map(|file| file.write(&text));
            if self.terminal.level >= level && !self.terminal.write(&text) {
                self.broken.store(true, Relaxed);
            }
        }
    }

    /// Prints a warning on standard error at any level, and in the file.
    pub(super) fn warn(&self, text: &str) {
        if !self.output.is_silent {
            console::warn(text);
            self.file.as_ref().map(|file| file.write(&format!("warning: {}\n", console::inert(text))));
        }
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note(&self, text: &str) {
        let (mut table, text) = (self.table(), text.replace('\n', " "));
        match table.latest {
            Some((line, _)) if self.protocol => {
                table.notes += &format!("Note after iteration {}: {text}\n", line.number)
            }
            _ => self.print(Level::Summary, || format!("Note: {text}\n")),
        }
    }

    /// Prints a row if one is due, and this iteration has none: a change of phase reports its point again.
    pub(super) fn iteration(&self, line: &Iteration) {
        let mut table = self.table();
        if table.latest.is_none_or(|(latest, _)| latest.number < line.number) {
            let is_due = line.number.is_multiple_of(self.output.skipped_rows + 1)
                && table.printed_at.is_none_or(|then| then.elapsed() >= self.output.row_interval);
            table.latest = Some((*line, is_due));
            if is_due {
                self.print_row(&mut table, line);
            }
        }
    }

    /// Ends the table with the row of the last iteration, and returns the notes that have waited. For a client there is
    /// such a row even if the solver has reported none.
    pub(super) fn close_table(&self, solution: &Solution) -> String {
        let mut table = self.table();
        match table.latest.take() {
            latest if self.protocol && latest.is_none_or(|(line, _)| line.number < solution.iterations) => {
                let mut line = Iteration::default();
                (line.number, line.objective) = (solution.iterations, solution.objective);
                (line.absolute_violation, line.residual) = (solution.unscaled.rows, solution.scaled.rows);
                line.dual_error = solution.scaled.dual;
                self.print_row(&mut table, &line);
            }
            Some((line, false)) => self.print_row(&mut table, &line),
            _ => {}
        }
        std::mem::take(&mut table.notes)
    }

    fn print_row(&self, table: &mut Table, line: &Iteration) {
        let heading = if table.rows.is_multiple_of(PAGE) { HEADING } else { "" };
        let violation = if self.output.shows_residual { line.residual } else { line.absolute_violation };
        (table.rows, table.printed_at) = (table.rows + 1, Some(Instant::now()));
        self.print(Level::Iterations, || row(heading, line, violation));
    }
}

fn row(heading: &str, line: &Iteration, violation: f64) -> String {
    let logarithm = |value: f64| if value > 0.0 { format!("{:.1}", value.log10()) } else { "-".to_owned() };
    format!(
        "{heading}{:4}{} {:>14} {:>8} {:>8} {:>5} {:>8} {:>5} {:>8} {:>8} {:3}\n",
        line.number,
        if line.phase == Phase::Restoration { 'r' } else { ' ' },
        scientific(line.objective, 7),
        scientific(violation, 2),
        scientific(line.dual_error, 2),
        logarithm(line.mu),
        scientific(line.step, 2),
        logarithm(line.regularisation),
        scientific(line.dual_length, 2),
        scientific(line.primal_length, 2),
        line.trials,
    )
}
