//! `cpre._core`: flat arrays in and out of the library. The package in `cpre/` adds shapes and names, and
//! `cpre/_core.pyi` describes what is here.

mod convert;
mod differences;
mod functions;
mod graph;
mod outcome;
mod relay;
mod solver;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", cpre::VERSION)?;
    module.add("Error", module.py().get_type::<convert::Error>())?;
    module.add_class::<convert::Options>()?;
    module.add_class::<graph::Graph>()?;
    module.add_class::<outcome::Outcome>()?;
    module.add_class::<solver::Solver>()?;
    module.add_function(wrap_pyfunction!(differences::differences, module)?)?;
    module.add_function(wrap_pyfunction!(functions::solve_functions, module)?)
}
