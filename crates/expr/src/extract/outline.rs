//! Everything of a smaller model but its functions.

use rustc_hash::FxHashMap;

use crate::annotations::{Names, Suffix, SuffixTarget};
use crate::model::Model;

/// A model with the listed variables and constraints, their bounds and their starting values.
pub(super) fn numbers(source: &Model, variables: &[u32], rows: &[usize], x: &[f64]) -> Model {
    let mut model = Model::with_size(variables.len(), rows.len());
    for (new, old) in variables.iter().map(|&old| old as usize).enumerate() {
        model.variable_bounds_mut()[new] = source.variable_bounds()[old];
        model.integer_mut()[new] = source.integer()[old];
        model.start_mut()[new] = x[old];
    }
    for (new, &old) in rows.iter().enumerate() {
        model.constraint_bounds_mut()[new] = source.constraint_bounds()[old];
        if let Some(duals) = source.start_duals() {
            model.start_duals_mut()[new] = duals[old];
        }
    }
    model.set_sense(source.sense());
    model
}

/// The same with names and suffixes.
pub(super) fn annotated(source: &Model, variables: &[u32], rows: &[usize], x: &[f64]) -> Model {
    let mut model = numbers(source, variables, rows, x);
    let variables = || variables.iter().map(|&variable| variable as usize);
    *model.variable_names_mut() = chosen_names(source.variable_names(), variables());
    *model.constraint_names_mut() = chosen_names(source.constraint_names(), rows.iter().copied());
    if let Some(name) = source.objective_name() {
        model.set_objective_name(name);
    }
    for suffix in source.suffixes() {
        let entries = match suffix.target {
            SuffixTarget::Variable => chosen_entries(suffix, variables()),
            SuffixTarget::Constraint => chosen_entries(suffix, rows.iter().copied()),
            SuffixTarget::Objective | SuffixTarget::Problem => suffix.entries.clone(),
        };
        model.set_suffix(Suffix { name: suffix.name.clone(), entries, ..*suffix });
    }
    model
}

fn chosen_names(names: &Names, chosen: impl Iterator<Item = usize>) -> Names {
    chosen.take_while(|_| !names.is_empty()).map(|index| names.get(index).unwrap_or_default()).collect()
}

fn chosen_entries(suffix: &Suffix, chosen: impl Iterator<Item = usize>) -> Vec<(u32, f64)> {
    let numbers: FxHashMap<usize, u32> = chosen.zip(0..).collect();
    let entries = suffix.entries.iter().filter_map(|&(index, value)| Some((*numbers.get(&(index as usize))?, value)));
    let mut entries: Vec<_> = entries.collect();
    entries.sort_by_key(|entry| entry.0);
    entries
}
