//! Options as text: the keys and values of the command line, `cpre_options` and `cpre.opt`.
//!
//! ```
//! use cpre::settings::{Settings, parse_text};
//!
//! let mut settings = Settings::default();
//! settings.apply(&parse_text("method=stage tol 1d-6 linear_solver=ma27", "example")?)?;
//! assert_eq!(settings.options.method, cpre::Method::Stage);
//! assert_eq!(settings.without_effect, ["linear_solver"]);
//! # Ok::<(), cpre::Error>(())
//! ```

mod ipopt;
#[doc(hidden)]
pub mod manual;
mod parse;
mod table;
mod value;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use cpre_al::{Executable, Options, Subsolver};

pub use self::parse::{parse_file, parse_text, parse_words, read_file};
pub use self::table::Description;
#[doc(hidden)]
pub use self::value::Kind;
use self::value::Setter;
use crate::text::nearest;
use crate::{Error, Sipopt};

/// The options that only the `cpre` program can honour.
#[doc(hidden)]
pub const OF_THE_PROGRAM: [&str; 8] = [
    "wantsol",
    "skip_finalize_solution_call",
    "print_timing_statistics",
    "run_sens",
    "n_sens_steps",
    "sens_boundcheck",
    "compute_red_hessian",
    "rh_eigendecomp",
];

/// One option as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assignment {
    /// The key, in lower case with underscores.
    pub key: String,
    /// The value without its quotes; `None` if the key stood alone.
    pub value: Option<String>,
    /// Where it was written, such as `cpre.opt: line 3`.
    pub origin: String,
}

impl Assignment {
    /// An assignment of `value` to `key`, in which case and the choice of dash or underscore do not matter.
    pub fn new(key: &str, value: Option<String>, origin: &str) -> Self {
        Self { key: normal_key(key), value, origin: origin.to_owned() }
    }
}

impl fmt::Display for Assignment {
    /// Writes the assignment so that [`parse_text`] reads it back.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            None => out.write_str(&self.key),
            Some(value) if value.is_empty() || value.contains(|c: char| c.is_whitespace() || "\"'".contains(c)) => {
                write!(out, "{}=\"{}\"", self.key, value.replace('"', "\"\""))
            }
            Some(value) => write!(out, "{}={value}", self.key),
        }
    }
}

/// The solver's options, and those that concern only the program around it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// What [`solve`](crate::solve) takes.
    pub options: Options,
    /// A saved partition; see [`Loaded::read_partition`](crate::Loaded::read_partition).
    pub partition_file: Option<PathBuf>,
    /// The option file that was named; an empty path asks for none.
    pub option_file: Option<PathBuf>,
    /// How much to print, if it was given.
    pub print_level: Option<u8>,
    /// A second place for the log.
    pub output_file: Option<PathBuf>,
    /// How much to write there, if it was given.
    pub file_print_level: Option<u8>,
    /// Whether to append there.
    pub file_append: bool,
    /// Whether to list the options that were given.
    pub print_user_options: bool,
    /// Whether to list the time of each traced step.
    pub print_timing_statistics: bool,
    /// Whether to leave out the line that names the solver.
    pub suppress_banner: bool,
    /// The bits of the AMPL protocol's `wantsol`.
    pub wantsol: u8,
    /// What is asked for through the options of sIPOPT.
    pub sipopt: Sipopt,
    /// The options of Ipopt that were given and that cpre has no use for, each once.
    pub without_effect: Vec<String>,
    #[doc(hidden)]
    pub output: Output,
    external: External,
}

/// Ipopt's finer options on what is printed and written.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// Nothing at all is printed.
    pub is_silent: bool,
    /// The `.sol` file is not written.
    pub skips_answer: bool,
    /// The iterations that are left out between two rows of the log, and the least time between those.
    pub skipped_rows: usize,
    pub row_interval: Duration,
    /// Whether the log shows the residual of the scaled rows, and not the violation of the constraints.
    pub shows_residual: bool,
    /// Whether the summary gives the time of evaluations apart from the rest.
    pub splits_time: bool,
    /// Whether the options are described before the solve, in which form, and whether with those that have no effect.
    pub describes_options: bool,
    pub markup: Markup,
    pub describes_all: bool,
}

/// The form in which options are described.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Markup {
    #[default]
    Text,
    Latex,
    Markdown,
}

/// The three options that together describe an external subsolver.
#[derive(Clone, Debug, Default, PartialEq)]
struct External {
    program: Option<String>,
    options: String,
    time_limit: Option<Duration>,
}

impl External {
    fn subsolver(&self) -> Result<Option<Arc<dyn Subsolver>>, Error> {
        let Some(program) = &self.program else { return Ok(None) };
        let words = parse_text(&self.options, "subsolver_options")?;
        let executable = Executable::new(program).options(words.iter().map(Assignment::to_string));
        Ok(Some(Arc::new(self.time_limit.into_iter().fold(executable, Executable::time_limit))))
    }
}

impl Settings {
    /// Sets one option.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        self.apply(&[Assignment::new(key, Some(value.to_owned()), "")])
    }

    /// Sets options in order, so that a later one wins.
    ///
    /// # Errors
    /// The first unknown key, with the one that was probably meant, or the first value that does not fit.
    pub fn apply(&mut self, assignments: &[Assignment]) -> Result<(), Error> {
        let before = self.external.clone();
        assignments.iter().try_for_each(|one| self.assign(one).map_err(|cause| Error::setting(&one.origin, cause)))?;
        if self.external != before {
            self.options.subsolver = self.external.subsolver()?;
        }
        Ok(())
    }

    fn assign(&mut self, Assignment { key, value, .. }: &Assignment) -> Result<(), String> {
        let Some(option) = table::find(key) else { return self.pass_over(key) };
        let text = match (value, option.setter) {
            (Some(text), _) => text,
            (None, Setter::Switch(_)) => "yes",
            (None, _) => return Err(format!("option `{key}` needs a value ({})", option.values())),
        };
        option.setter.set(self, text).map_err(|expected| format!("option `{key}` takes {expected}, not `{text}`"))
    }

    /// Notes one of Ipopt's other options, and refuses anything else.
    fn pass_over(&mut self, key: &str) -> Result<(), String> {
        if ipopt::kind(key).is_none() {
            let names = Description::all().iter().map(|option| option.name).chain(ipopt::names());
            return Err(match nearest(key, names) {
                Some(name) => format!("unknown option `{key}`; did you mean `{name}`?"),
                None => format!("unknown option `{key}`; `cpre -=` lists the options"),
            });
        }
        if !self.without_effect.iter().any(|known| known == key) {
            self.without_effect.push(key.to_owned());
        }
        Ok(())
    }
}

fn normal_key(key: &str) -> String {
    key.to_ascii_lowercase().replace('-', "_")
}

/// Whether `key` is an option of cpre or of Ipopt.
pub fn is_option(key: &str) -> bool {
    kind_of(&normal_key(key)).is_some()
}

/// The type of the option that has exactly this name.
#[doc(hidden)]
pub fn kind_of(key: &str) -> Option<Kind> {
    table::find(key).map(|option| option.setter.kind()).or_else(|| ipopt::kind(key))
}
