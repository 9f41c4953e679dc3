//! What an `IpoptProblem` points to.

use std::cell::{Cell, RefCell};
use std::ffi::c_int;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use cpre::Solver;
use cpre::settings::Kind;

use crate::abi::{Definition, Intermediate};
use crate::callbacks::{Callbacks, Scaling};
use crate::iterate::Iterate;
use crate::options::Given;
use crate::stdout::Stdout;

/// A log file that lasts as long as its problem.
pub(crate) struct OutputFile {
    pub(crate) path: PathBuf,
    pub(crate) file: File,
    pub(crate) print_level: u8,
}

/// A problem with its options. One thread uses it at a time.
///
/// A callback may call the library again, or jump out of it as Julia's errors do. So no cell is borrowed during one.
pub(crate) struct Handle {
    pub(crate) definition: Definition,
    pub(crate) options: RefCell<Given>,
    pub(crate) scaling: RefCell<Scaling>,
    pub(crate) output_files: RefCell<Vec<OutputFile>>,
    pub(crate) intermediate: Cell<Option<Intermediate>>,
    /// The solver of the latest solve, which serves the next if the patterns and the scaling are the same.
    pub(crate) solver: Cell<Option<Box<Solver<'static, Callbacks>>>>,
    /// The iterate, while the intermediate callback runs.
    pub(crate) current: RefCell<Option<Iterate>>,
}

impl Handle {
    pub(crate) fn new(definition: Definition) -> Self {
        Self {
            definition,
            options: RefCell::default(),
            scaling: RefCell::default(),
            output_files: RefCell::default(),
            intermediate: Cell::default(),
            solver: Cell::default(),
            current: RefCell::default(),
        }
    }

    /// The numbers of variables and constraints.
    pub(crate) fn sizes(&self) -> (usize, usize) {
        (self.definition.variables.len(), self.definition.rows.len())
    }

    /// Prints why a call has failed, unless the options forbid all output.
    pub(crate) fn complain(&self, cause: &str) {
        if !self.options.borrow().is_silent() {
            let _ = Stdout.write_all(format!("cpre: {}\n", cpre::log::inert(cause)).as_bytes());
        }
    }

    /// Returns whether the option was accepted. `None` stands for an argument that is no text.
    pub(crate) fn set_option(&self, key: Option<&str>, kind: Kind, value: Option<String>) -> bool {
        let outcome = match key.zip(value) {
            Some((key, value)) => self.options.borrow_mut().set(key, kind, value),
            None => Err("the name and the value of an option must be UTF-8 text".into()),
        };
        outcome.inspect_err(|cause| self.complain(cause)).is_ok()
    }

    /// Returns whether the file could be opened.
    pub(crate) fn open_output_file(&self, path: &str, print_level: c_int) -> bool {
        let file = File::create(path).inspect_err(|cause| self.complain(&format!("{path}: cannot write: {cause}")));
        let Ok(file) = file else { return false };
        let mut files = self.output_files.borrow_mut();
        files.retain(|earlier| earlier.path.as_os_str() != path);
        files.push(OutputFile { path: path.into(), file, print_level: print_level.clamp(0, 12) as u8 });
        true
    }
}
