//! The parameters of a model file. They may enter bounds, other parameters and conditions, so the model is generated
//! again for each value, and its derivatives in them are differences of generated models.

use std::collections::BTreeMap;

use cpre_expr::{Bounds, Evaluator, Model, Problem};
use cpre_ipm::{Change, Point};

use super::subject::Data;
use crate::bound_duals::reduced_gradient;
use crate::error::Error;

/// The relative step of those differences.
const STEP: f64 = 1e-5;

/// Makes a model from the values of its parameters. Errors are sentences for the user.
pub trait Generator: Send + Sync {
    /// The model with these `values`.
    fn generate(&self, values: &BTreeMap<String, f64>) -> Result<Model, String>;

    /// The full name and value of the parameter `name`, or of each of its members.
    fn members(&self, name: &str, values: &BTreeMap<String, f64>) -> Result<Vec<(String, f64)>, String>;
}

pub(super) struct Generated {
    generator: Box<dyn Generator>,
    /// The values that the user has set, and those that the present model was made with.
    wanted: BTreeMap<String, f64>,
    made: BTreeMap<String, f64>,
    /// The full name of each member of the parameters that were looked up.
    known: BTreeMap<String, Vec<String>>,
    /// The bounds and the start as they were last generated.
    stated: Data,
}

impl Generated {
    pub(super) fn new(generator: Box<dyn Generator>, model: &Model) -> Self {
        let stated = Data::new(model.variable_bounds(), model.constraint_bounds(), model.start());
        Self { generator, wanted: BTreeMap::new(), made: BTreeMap::new(), known: BTreeMap::new(), stated }
    }

    pub(super) fn members(&self, name: &str) -> Result<Vec<(String, f64)>, Error> {
        self.generator.members(name, &self.wanted).map_err(Error::Change)
    }

    /// The full name and the value of the one parameter that `name` stands for.
    pub(super) fn member(&self, name: &str) -> Result<(String, f64), Error> {
        match <[_; 1]>::try_from(self.members(name)?) {
            Ok([member]) => Ok(member),
            Err(members) => {
                let example = members.first().map_or(String::new(), |member| format!(", such as `{}`", member.0));
                Err(Error::Change(format!("`{name}` has {} members: name one{example}", members.len())))
            }
        }
    }

    pub(super) fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        // Looking a name up reads the model, so all members of a parameter are looked up at once.
        let stem = name.split('[').next().unwrap_or(name);
        if !self.known.contains_key(stem) {
            let members = self.generator.members(stem, &self.made).map_err(Error::Change)?;
            let mut names: Vec<String> = members.into_iter().map(|member| member.0).collect();
            names.sort_unstable();
            self.known.insert(stem.into(), names);
        }
        let is_known = self.known[stem].binary_search_by(|known| known.as_str().cmp(name)).is_ok();
        let name = if is_known { name.into() } else { self.member(name)?.0 };
        self.wanted.insert(name, value);
        Ok(())
    }

    /// A model with these `values` and the variables and constraints of the `present` one.
    fn generate(&self, values: &BTreeMap<String, f64>, present: &Model) -> Result<Model, Error> {
        let model = self.generator.generate(values).map_err(Error::Change)?;
        let outline = |model: &Model| (model.variable_count(), model.constraint_count());
        let is_alike = outline(&model) == outline(present)
            && model.variable_names() == present.variable_names()
            && model.constraint_names() == present.constraint_names();
        let changed = values.iter().filter(|&(name, value)| self.made.get(name) != Some(value));
        let changed: Vec<String> = changed.map(|(name, _)| format!("`{name}`")).collect();
        match is_alike {
            true => Ok(model),
            false => {
                Err(Error::Change(format!("{} changes the model's variables or constraints", changed.join(" or "))))
            }
        }
    }

    /// The model for the values that were set, if they are new. It has the bounds and the start of the `present` one,
    /// unless the values change them. After an error the values are the earlier ones again.
    pub(super) fn renew(&mut self, present: &Model) -> Result<Option<Model>, Error> {
        if self.wanted == self.made {
            return Ok(None);
        }
        let mut model = self.generate(&self.wanted, present).inspect_err(|_| self.wanted = self.made.clone())?;
        let mut data = Data::new(present.variable_bounds(), present.constraint_bounds(), present.start());
        data.adopt_changes(&mut self.stated, model.variable_bounds(), model.constraint_bounds(), model.start());
        model.variable_bounds_mut().copy_from_slice(&data.variables);
        model.constraint_bounds_mut().copy_from_slice(&data.rows);
        model.start_mut().copy_from_slice(&data.start);
        self.made = self.wanted.clone();
        Ok(Some(model))
    }

    /// Adds to `change` what moving the parameter `name` from its `value` by `amount` does at `point`, to first order.
    pub(super) fn add_change(
        &self,
        (name, value): (&str, f64),
        amount: f64,
        (present, point): (&Model, &Point),
        change: &mut Change,
    ) -> Result<(), Error> {
        let step = STEP * if value == 0.0 { 1.0 } else { value.abs() };
        let sample = |steps: f64| {
            let mut values = self.made.clone();
            values.insert(name.into(), value + steps * step);
            self.generate(&values, present)
        };
        // Where the file forbids one side, as it does at the end of a declared range, the formula is one-sided.
        let samples = match (sample(1.0), sample(-1.0)) {
            (Ok(above), Ok(below)) => vec![(0.5, above), (-0.5, below)],
            (Ok(above), Err(_)) => vec![(2.0, above), (-0.5, sample(2.0)?), (-1.5, sample(0.0)?)],
            (Err(_), Ok(below)) => vec![(-2.0, below), (0.5, sample(-2.0)?), (1.5, sample(0.0)?)],
            (Err(error), Err(_)) => return Err(error),
        };
        let samples: Vec<_> =
            samples.iter().map(|(weight, model)| (weight * amount / step, conditions(model, point))).collect();
        // Differences from the first sample are exactly zero where nothing depends on the parameter.
        let first = &samples[0].1;
        for (weight, sample) in &samples[1..] {
            let add = |to: &mut [f64], values: &[f64], first: &[f64]| {
                let moved =
                    to.iter_mut().zip(values).zip(first).filter(|((_, value), first)| (*value - *first).is_finite());
                moved.for_each(|((to, value), first)| *to += weight * (value - first));
            };
            add(&mut change.gradient, &sample.gradient, &first.gradient);
            add(&mut change.constraints, &sample.constraints, &first.constraints);
            add(
                change.variable_bounds.as_flattened_mut(),
                sample.variable_bounds.as_flattened(),
                first.variable_bounds.as_flattened(),
            );
            add(
                change.constraint_bounds.as_flattened_mut(),
                sample.constraint_bounds.as_flattened(),
                first.constraint_bounds.as_flattened(),
            );
        }
        Ok(())
    }
}

/// The quantities that a [`Change`] is the change of.
fn conditions(model: &Model, point: &Point) -> Change {
    let mut problem = Evaluator::first_order(cpre_symbolic::simplify(model).as_ref().unwrap_or(model));
    let mut conditions = Change::default();
    conditions.constraints = vec![0.0; point.duals.len()];
    problem.values(&point.x, &mut conditions.constraints);
    conditions.gradient = reduced_gradient(&mut problem, &point.x, &point.duals);
    let ends = |bounds: &[Bounds]| bounds.iter().map(|bounds| [bounds.lower, bounds.upper]).collect();
    conditions.variable_bounds = ends(model.variable_bounds());
    conditions.constraint_bounds = ends(model.constraint_bounds());
    conditions
}
