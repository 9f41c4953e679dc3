//! A solution as people and other programs want it: named, explained and saved.

mod csv;
mod json;
mod relaxed;
mod sol;

use std::borrow::Cow;
use std::path::Path;

use cpre_al::{Monitor, Sensitivity, Solution, Status};
use cpre_expr::{Diagnosis, Model, Names, Suffix, diagnose};

pub use self::relaxed::Relaxed;
use crate::suspects::suspects;
use crate::text::one_line;
use crate::{Error, Suspect, Suspicion, Violation, conflict};

/// A [`Solution`] with what the model can add to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The solution.
    pub solution: Solution,
    /// Whether the model is proved convex, which makes an optimal solution global.
    pub convex: bool,
    /// What the model asks for and the solve left out.
    pub relaxed: Relaxed,
    /// The time to report; at first that of the solve alone.
    pub seconds: f64,
    /// The names of the variables; possibly none.
    pub variable_names: Names,
    /// The names of the constraints; possibly none.
    pub constraint_names: Names,
    /// The value of each constraint; empty until [`describe`](Self::describe) is called.
    pub constraints: Vec<f64>,
    /// For an infeasible model, the constraints and bounds in conflict.
    pub conflict: Vec<Violation>,
    /// For a model that could not be evaluated: the row, the operation and the values of the variables.
    pub undefined: Option<String>,
    /// For any ending but an optimum: dependent constraints, and the worst scaled constraints and variables.
    pub suspects: Vec<Suspect>,
    /// The name and the value of some parameters, each with the solution's derivatives in it.
    pub sensitivities: Vec<(String, f64, Sensitivity)>,
    /// Further suffixes for the `.sol` file, in the model's order.
    pub suffixes: Vec<Suffix>,
    /// What [`undefined`](Self::undefined) puts into words.
    #[doc(hidden)]
    pub diagnosis: Option<Diagnosis>,
    /// See [`bounded_sides`](Self::bounded_sides); empty until [`describe`](Self::describe) is called.
    #[doc(hidden)]
    pub sides: Vec<[bool; 2]>,
    /// The options that were given and had no effect.
    #[doc(hidden)]
    pub without_effect: Vec<String>,
}

/// The formats of [`Report::save`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A table with one row per variable and constraint.
    Csv,
    /// One JSON object.
    Json,
}

impl Format {
    /// The format that a file's extension stands for.
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        match path.as_ref().extension()?.to_ascii_lowercase().to_str()? {
            "csv" => Some(Self::Csv),
            "json" => Some(Self::Json),
            _ => None,
        }
    }
}

/// The version of the JSON and CSV formats.
const VERSION: u32 = 1;
/// The largest relative duality gap of a solution that is called global.
const GLOBAL_GAP: f64 = 1e-5;

impl Report {
    /// A report of the solution alone.
    pub fn new(solution: Solution) -> Self {
        Self {
            seconds: solution.elapsed.as_secs_f64(),
            solution,
            convex: false,
            relaxed: Relaxed::default(),
            variable_names: Names::default(),
            constraint_names: Names::default(),
            constraints: Vec::new(),
            conflict: Vec::new(),
            undefined: None,
            suspects: Vec::new(),
            sensitivities: Vec::new(),
            suffixes: Vec::new(),
            diagnosis: None,
            sides: Vec::new(),
            without_effect: Vec::new(),
        }
    }

    /// A full report: described, explained, and with the model tested for convexity.
    ///
    /// # Panics
    /// If the solution is of another model.
    pub fn full(model: &Model, solution: Solution) -> Self {
        let mut report = Self::new(solution);
        report.convex = report.solution.status == Status::Optimal && crate::is_provably_convex(model);
        report.describe(model);
        report.explain(model, &());
        report
    }

    /// Adds the names, the values of the constraints, and what was relaxed.
    ///
    /// # Panics
    /// If the solution is of another model.
    pub fn describe(&mut self, model: &Model) {
        self.relaxed = Relaxed::of(model);
        self.variable_names = model.variable_names().clone();
        self.constraint_names = model.constraint_names().clone();
        self.constraints = model.evaluate(&self.solution.x).1;
        self.sides = Self::bounded_sides(model);
    }

    /// Whether each variable has a lower and an upper bound. The `.sol` file gives a multiplier for each, even if it is 0.
    #[doc(hidden)]
    pub fn bounded_sides(model: &Model) -> Vec<[bool; 2]> {
        model.variable_bounds().iter().map(|bounds| [bounds.lower.is_finite(), bounds.upper.is_finite()]).collect()
    }

    /// Whether [`explain`](Self::explain) has anything to add.
    pub fn needs_explaining(&self) -> bool {
        self.solution.status != Status::Optimal
    }

    /// Finds the [`conflict`] of an infeasible model, the operation that was undefined, and the suspects.
    pub fn explain(&mut self, model: &Model, monitor: &dyn Monitor) {
        if self.solution.status == Status::Infeasible {
            self.conflict = conflict(model, &self.solution.x, monitor);
        }
        if self.needs_explaining() && self.solution.x.len() == model.variable_count() {
            self.suspects = suspects(model, &self.solution.x);
        }
        let at = self.solution.undefined_at.as_ref().filter(|x| x.len() == model.variable_count());
        self.diagnosis = at.and_then(|x| diagnose(model, x));
        self.undefined = self.diagnosis.as_ref().map(Diagnosis::to_string);
    }

    /// Whether the solution is known to be a global optimum: the model is convex and was solved as it is, the optimum
    /// is attained, and the duality gap is small.
    pub fn is_global(&self) -> bool {
        let solution = &self.solution;
        let is_attained = solution.status == Status::Optimal && solution.is_attained() && solution.is_of_model();
        self.convex && is_attained && solution.relative.gap <= GLOBAL_GAP && self.relaxed == Relaxed::default()
    }

    /// The explanation as clauses: what was undefined, and up to `most` members of the conflict.
    pub fn explanation(&self, most: usize) -> Vec<String> {
        let conflict = self.conflict.iter().take(most).map(Violation::to_string);
        let others = self.conflict.len().saturating_sub(most);
        let more = (others > 0).then(|| format!("and {others} more"));
        self.undefined.iter().cloned().chain(conflict).chain(more).map(|clause| one_line(&clause)).collect()
    }

    /// The suspects as clauses, with up to `most` of the dependent constraints in the first.
    pub fn advice(&self, most: usize) -> Vec<String> {
        let (dependent, scaled): (Vec<_>, Vec<_>) =
            self.suspects.iter().partition(|one| one.suspicion == Suspicion::Dependent);
        let names: Vec<&str> = dependent.iter().take(most).map(|one| one.name.as_str()).collect();
        let more = if dependent.len() > most { format!(" and {} more", dependent.len() - most) } else { String::new() };
        let first = match dependent.len() {
            0 => None,
            1 => Some(format!("constraint {} has no gradient", dependent[0].name)),
            _ => Some(format!("constraints {}{more} are linearly dependent", names.join(", "))),
        };
        first.into_iter().chain(scaled.iter().map(ToString::to_string)).map(|clause| one_line(&clause)).collect()
    }

    /// A variable's name, or `x[index]` if it has none.
    pub fn variable_name(&self, index: usize) -> Cow<'_, str> {
        self.variable_names.get(index).map_or_else(|| format!("x[{index}]").into(), Cow::from)
    }

    /// A constraint's name, or `c[index]` if it has none.
    pub fn constraint_name(&self, index: usize) -> Cow<'_, str> {
        self.constraint_names.get(index).map_or_else(|| format!("c[{index}]").into(), Cow::from)
    }

    /// Writes the report to a file, completely or not at all.
    pub fn save(&self, path: impl AsRef<Path>, format: Format) -> Result<(), Error> {
        Ok(cpre_nl::write_atomically(path, |out| match format {
            Format::Csv => self.write_csv(out),
            Format::Json => self.write_json(out),
        })?)
    }
}
