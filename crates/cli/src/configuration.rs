//! Gathering a solve's options from the option file, the environment and the command line.

use std::path::{Path, PathBuf};

use cpre::settings::{self, Assignment, Settings};

use crate::arguments::Arguments;
use crate::failure::Result;

/// The options of a solve, and where they came from.
pub(crate) struct Configuration {
    pub(crate) settings: Settings,
    /// Everything that was given, in the order in which it was applied.
    pub(crate) assignments: Vec<Assignment>,
    /// The option files that were read.
    pub(crate) files: Vec<PathBuf>,
}

impl Configuration {
    /// Applies `cpre.opt`, then `cpre_options`, then the command line. Under the name `ipopt`, Ipopt's file and
    /// variable each come just before ours.
    pub(crate) fn gather(arguments: &Arguments) -> Result<Self> {
        let names = if arguments.process.as_ipopt { &["ipopt", "cpre"][..] } else { &["cpre"] };
        let mut direct = Vec::new();
        for variable in names.iter().map(|name| format!("{name}_options")) {
            let text = std::env::var_os(&variable).unwrap_or_default();
            direct.extend(settings::parse_text(&text.to_string_lossy(), &variable)?);
        }
        direct.extend_from_slice(&arguments.options);

        let mut settings = Settings::default();
        settings.apply(&direct)?;
        let files: Vec<PathBuf> = match &settings.option_file {
            Some(path) if path == Path::new("") => Vec::new(),
            Some(path) => vec![path.clone()],
            None => {
                names.iter().map(|name| PathBuf::from(format!("{name}.opt"))).filter(|path| path.exists()).collect()
            }
        };
        let mut assignments = Vec::new();
        for path in &files {
            assignments.extend(settings::read_file(path)?);
        }
        assignments.extend(direct);
        let mut settings = Settings::default();
        settings.apply(&assignments)?;
        Ok(Self { settings, assignments, files })
    }
}
