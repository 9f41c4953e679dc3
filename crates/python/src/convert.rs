//! Arrays, errors and options on their way between Python and the library.

use cpre::settings::{self, Assignment, Settings};
use cpre::{Bounds, Pattern};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pyo3::create_exception!(cpre, Error, PyValueError, "A model, an option or a request that cpre refuses.");

pub(crate) type Reals<'py> = PyReadonlyArray1<'py, f64>;
pub(crate) type Indices<'py> = PyReadonlyArray1<'py, u32>;
pub(crate) type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;

pub(crate) fn error(cause: impl ToString) -> PyErr {
    Error::new_err(cause.to_string())
}

/// The entries of an array that must have this `length`.
pub(crate) fn sized<'a>(values: &'a Reals, length: usize) -> PyResult<&'a [f64]> {
    let values = values.as_slice()?;
    if values.len() == length {
        Ok(values)
    } else {
        Err(error(format!("{length} values are needed, not {}", values.len())))
    }
}

pub(crate) fn bounds(lower: &Reals, upper: &Reals) -> PyResult<Vec<Bounds>> {
    let lower = lower.as_slice()?;
    let pairs = lower.iter().zip(sized(upper, lower.len())?);
    let checked = |(lower, upper): (&f64, &f64)| match lower.is_nan() || upper.is_nan() {
        true => Err(error("a bound cannot be NaN")),
        false => Ok(Bounds::new(*lower, *upper)),
    };
    pairs.map(checked).collect()
}

/// The bounds at these `positions`, as two arrays.
pub(crate) fn sides<'py>(py: Python<'py>, all: &[Bounds], positions: &[u32]) -> PyResult<(Array<'py>, Array<'py>)> {
    let picked: Option<Vec<Bounds>> = positions.iter().map(|&k| all.get(k as usize).copied()).collect();
    let picked = picked.ok_or_else(|| error("that was added to the model after the solver was made"))?;
    let (lower, upper): (Vec<f64>, Vec<f64>) = picked.iter().map(|bounds| (bounds.lower, bounds.upper)).unzip();
    Ok((lower.into_pyarray(py), upper.into_pyarray(py)))
}

/// The pattern of compressed rows, which has this many `columns`.
pub(crate) fn pattern((starts, entries): &(Indices, Indices), columns: usize) -> PyResult<Pattern> {
    let starts = starts.as_slice()?.iter().map(|&start| start as usize).collect();
    let pattern = Pattern::from_compressed(starts, entries.as_slice()?.to_vec());
    let fits = |pattern: &Pattern| pattern.columns().iter().all(|&column| (column as usize) < columns);
    pattern.filter(fits).ok_or_else(|| error("a sparse matrix does not fit its shape"))
}

/// Options that were set so far.
#[pyclass(frozen, module = "cpre._core")]
#[derive(Clone, Default)]
pub(crate) struct Options {
    pub(crate) settings: Settings,
    pub(crate) assignments: Vec<Assignment>,
}

#[pymethods]
impl Options {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// These options with further ones, and the names of those that have no effect.
    fn updated(&self, given: Vec<(String, String)>) -> PyResult<(Self, Vec<String>)> {
        let mut added = Vec::new();
        for (_, path) in given.iter().filter(|(key, path)| key == "option_file_name" && !path.is_empty()) {
            added.extend(settings::read_file(path).map_err(error)?);
        }
        added.extend(given.into_iter().map(|(key, value)| Assignment::new(&key, Some(value), "keyword")));
        let mut next = self.clone();
        next.settings.apply(&added).map_err(error)?;
        next.settings.wantsol = 0;
        let mut idle = std::mem::take(&mut next.settings.without_effect);
        idle.extend(
            added.iter().map(|one| one.key.clone()).filter(|key| settings::OF_THE_PROGRAM.contains(&key.as_str())),
        );
        next.assignments.retain(|old| added.iter().all(|new| new.key != old.key));
        next.assignments.extend(added);
        Ok((next, idle))
    }
}
