//! Turns the chosen set into a list of problems.

mod builtin;
mod folder;
pub(super) mod paper;
mod public;
mod scale;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::manifest;
use super::options::{Options, Origin, Set};

/// A model to be solved.
#[derive(Clone, Debug)]
pub(super) struct Problem {
    /// The collection it belongs to. Names are unique only within one.
    pub(super) set: &'static str,
    pub(super) name: String,
    /// The model, then its data.
    pub(super) files: Vec<PathBuf>,
    /// A value for the model's parameter `N`.
    pub(super) size: Option<u64>,
    /// The known optimal objective.
    pub(super) reference: Option<f64>,
}

impl Problem {
    fn in_file(set: &'static str, name: &str, file: PathBuf) -> Problem {
        Problem { set, name: name.to_owned(), files: vec![file], size: None, reference: None }
    }

    /// One size of a model under `testdata`, named like `heat142`.
    fn sized(set: &'static str, folder: &Path, model: &str, size: u64) -> Problem {
        let file = folder.join(format!("{model}.mod"));
        Problem { size: Some(size), ..Problem::in_file(set, &format!("{model}{size}"), file) }
    }
}

/// The problems to run, and those that could not be had.
#[derive(Debug, Default)]
pub(super) struct Selection {
    pub(super) problems: Vec<Problem>,
    /// Names, each with its reason.
    pub(super) unavailable: Vec<(String, String)>,
    /// What a reader of the results should know about where the problems came from.
    pub(super) remarks: Vec<String>,
    /// Whether a server that answered still did not deliver everything.
    pub(super) downloads_failed: bool,
    /// Whether the server never answered.
    unreachable: bool,
}

impl Selection {
    fn of(problems: Vec<Problem>, options: &Options) -> Selection {
        let problems = problems.into_iter().filter(|problem| options.filter.admits(&problem.name)).collect();
        Selection { problems, ..Selection::default() }
    }

    fn remark(&mut self, text: String) {
        note!("{text}");
        self.remarks.push(text);
    }
}

/// Finds, and if need be downloads, the problems that the options ask for.
pub(super) fn select(options: &Options) -> Result<Selection> {
    let selection = match &options.set {
        Set::Cops if options.builtin => Selection::of(builtin::problems()?, options),
        Set::Cops => cops(options)?,
        Set::Cute | Set::Stage => public::obtain(manifest::cute()?, options),
        Set::Mittelmann => public::obtain(manifest::mittelmann()?, options),
        Set::Opf => public::obtain(manifest::opf()?, options),
        Set::Scale => Selection::of(scale::problems(&options.models, &options.factors)?, options),
        Set::Dir(path) => Selection::of(folder::problems(path)?, options),
        Set::Paper => paper::select(options)?,
    };
    match (selection.problems.first(), selection.unavailable.first()) {
        (None, None) => bail!("no problem matches the filter"),
        (None, Some((name, reason))) => {
            bail!("no problem is available ({name}: {reason}); --from DIR or --mirror URL names another source")
        }
        _ => Ok(selection),
    }
}

/// The public COPS files, or the built-in set when there is no server to give them.
fn cops(options: &Options) -> Result<Selection> {
    let public = public::obtain(manifest::cops()?, options);
    let from_folder = matches!(options.origin, Origin::Folder(_));
    if from_folder || !(public.unreachable || public.problems.is_empty()) {
        return Ok(public);
    }
    let mut builtin = Selection::of(builtin::problems()?, options);
    if builtin.problems.is_empty() {
        return Ok(public);
    }
    builtin.remarks = public.remarks;
    builtin.downloads_failed = public.downloads_failed;
    builtin.remark("Running the built-in COPS set in place of the public files.".to_owned());
    Ok(builtin)
}
