"""A solver for large nonlinear programs.

Build a `Model` from NumPy-like expressions or `read` one from files, and give it to a `Solver`.
`minimize` takes plain functions, as SciPy's does.
"""

from ._analysis import Analysis, Plot
from ._core import VERSION, Error
from ._expr import Expr, Relation
from ._math import (
    concatenate,
    cos,
    erf,
    exp,
    log,
    logistic,
    maximum,
    minimum,
    norm,
    sin,
    sqrt,
    stack,
    tan,
    tanh,
    where,
)
from ._minimize import minimize
from ._model import Model, read
from ._names import Constraint
from ._results import Iteration, Point, Sensitivity, Solution
from ._solver import Solver

__version__ = VERSION

__all__ = [
    "Analysis", "Constraint", "Error", "Expr", "Iteration", "Model", "Plot", "Point", "Relation", "Sensitivity",
    "Solution", "Solver", "concatenate", "cos", "erf", "exp", "log", "logistic", "maximum", "minimize", "minimum",
    "norm", "read", "sin", "sqrt", "stack", "tan", "tanh", "where",
]  # fmt: skip
