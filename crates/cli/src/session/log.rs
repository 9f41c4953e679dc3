//! The log of a solve, on the terminal and in `output_file`.
//!
//! Pyomo takes every line that starts with a digit for a row of Ipopt's iteration table. So rows have Ipopt's ten
//! columns and rising numbers, and no other line starts with a digit.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use cpre::settings::Settings;
use cpre::{Iteration, Phase};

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
        let mut out = self.out.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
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
    /// The lowest iteration number that has no row yet.
    next: AtomicUsize,
    rows: AtomicUsize,
}

impl Log {
    /// Beside `--json` the log goes to standard error, and only if a `print_level` asks for it.
    pub(super) fn open(settings: &Settings, json: bool) -> Result<Self> {
        let level = settings.print_level.map(Level::of);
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
                settings.file_print_level.map_or(Level::Iterations, Level::of),
                file,
            ))
        });
        Ok(Self { terminal, file: file.transpose()?, broken: false.into(), next: 0.into(), rows: 0.into() })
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
            file.map(|file| file.write(&text));
            if self.terminal.level >= level && !self.terminal.write(&text) {
                self.broken.store(true, Relaxed);
            }
        }
    }

    /// Prints a warning on standard error at any level, and in the file.
    pub(super) fn warn(&self, text: &str) {
        console::warn(text);
        self.file.as_ref().map(|file| file.write(&format!("warning: {text}\n")));
    }

    /// Prints a row, unless this iteration has one: a change of phase reports its point again.
    pub(super) fn iteration(&self, iteration: &Iteration) {
        if self.next.fetch_max(iteration.number + 1, Relaxed) <= iteration.number {
            let starts_page = self.rows.fetch_add(1, Relaxed).is_multiple_of(PAGE);
            self.print(Level::Iterations, || row(if starts_page { HEADING } else { "" }, iteration));
        }
    }
}

fn row(heading: &str, line: &Iteration) -> String {
    let logarithm = |value: f64| if value > 0.0 { format!("{:.1}", value.log10()) } else { "-".to_owned() };
    format!(
        "{heading}{:4}{} {:>14} {:>8} {:>8} {:>5} {:>8} {:>5} {:>8} {:>8} {:3}\n",
        line.number,
        if line.phase == Phase::Restoration { 'r' } else { ' ' },
        scientific(line.objective, 7),
        scientific(line.violation, 2),
        scientific(line.dual_error, 2),
        logarithm(line.mu),
        scientific(line.step, 2),
        logarithm(line.regularisation),
        scientific(line.dual_length, 2),
        scientific(line.primal_length, 2),
        line.trials,
    )
}
