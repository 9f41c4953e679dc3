"""The solver that keeps its work between solves."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._arrays import Reals, indices, reals
from ._core import Error
from ._expr import Expr
from ._names import Constraint, Selection, subscript_of
from ._options import updated
from ._results import Iteration, Point, Sensitivity, Solution

if TYPE_CHECKING:
    from ._model import Model


class Solver:
    """Solves a model any number of times, each time warm from the last solution.

    It has the model as that is now, and the keywords are cpre's options. Wherever values go with a key, they are a
    number, an array, or a dictionary by subscript.
    """

    def __init__(self, model: Model, **options: Any) -> None:
        self._names = model._names
        self._options = updated(_core.Options(), options)
        self._solver = _core.Solver(self._names.graph, self._options)

    def solve(self, *, callback: Callable[[Iteration], object] | None = None) -> Solution:
        """Solves, while other threads may run. Ctrl-C ends it with the status `limit` and the best point so far.

        So does `StopIteration` from the `callback`, which sees each iteration. Its other exceptions are raised here.
        """
        relay = None if callback is None else lambda *line: callback(Iteration(*line))
        return Solution(self._names, self._solver.solve(self._options, relay))

    def set_options(self, **options: Any) -> None:
        """Changes options for later solves."""
        changed = updated(self._options, options)
        self._solver.set_options(self._names.graph, changed)
        self._options = changed

    def parameter(self, key: str | Expr) -> Any:
        """The values of a parameter of the builder, or of a `param` of a model file."""
        members, selection = self._members(key)
        return selection.of(reals([value for _, value in members]))

    def set_parameter(self, key: str | Expr, values: Any) -> None:
        """Changes a parameter. A model file is read again for it at the next solve."""
        self._solver.set_parameters(self._assignments(key, values))

    def bounds(self, key: str | Expr | Constraint) -> tuple[Any, Any]:
        """The lower and the upper bounds of variables or constraints."""
        selection = self._names.select(key)
        lower, upper = self._solver.bounds(selection.of_constraints, indices(selection.positions))
        own = _numbered(selection.positions.shape, selection.keys)
        return own.of(lower), own.of(upper)

    def set_bounds(self, key: str | Expr | Constraint, lower: Any = None, upper: Any = None) -> None:
        """Changes bounds of variables or constraints. A side that is not given stays; infinity removes one."""
        selection = self._names.select(key)
        own, positions = _numbered(selection.positions.shape, selection.keys), indices(selection.positions)
        sides = self._solver.bounds(selection.of_constraints, positions)
        for side, given in zip(sides, (lower, upper)):
            if given is not None:
                places, values = own.given(given, "the bound")
                side[places] = values
        self._solver.set_bounds(selection.of_constraints, positions, *sides)

    def set_start(self, key: str | Expr, values: Any) -> None:
        """Changes the start of variables. The next solve begins at the start, as the first did."""
        start, selection = self._solver.start(), self._names.variables(key)
        selection.of(start)
        positions, given = selection.given(values, "the start")
        start[positions] = given
        self._solver.set_start(start)

    def set_warm_start(self, point: Point) -> None:
        """Starts the next solve from a solution or an estimate, and not from the latest solution."""
        self._solver.set_warm_start(*map(reals, (point.x, point.duals, point.lower_duals, point.upper_duals)))

    def start_cold(self) -> None:
        """Starts the next solve from the start, and not from the latest solution."""
        self._solver.start_cold()

    def sensitivity(self, key: str | Expr) -> Sensitivity:
        """The derivatives of the latest solution, which must be optimal, in one parameter."""
        members, _ = self._members(key)
        if len(members) != 1:
            raise Error(f"a sensitivity is for one number, and that parameter has {len(members)}")
        return Sensitivity(self._names, *self._solver.sensitivity(members[0][0]), is_derivative=True)

    def estimate(self, parameters: Mapping[Any, Any]) -> Sensitivity:
        """The first-order estimate of the solution for other values of parameters, within the bounds."""
        values = [pair for key, given in parameters.items() for pair in self._assignments(key, given)]
        return Sensitivity(self._names, *self._solver.estimate(values), is_derivative=False)

    def inverse_reduced_hessian(self, key: str | Expr) -> Reals:
        """That matrix in some variables: their covariance, if the objective is a negative log-likelihood."""
        positions = indices(self._names.variables(key).positions).tolist()
        inverse, degeneracy = self._solver.inverse_reduced_hessian(positions)
        if degeneracy is not None:
            warnings.warn(degeneracy, stacklevel=2)
        return np.array(inverse)

    def _members(self, key: str | Expr) -> tuple[list[tuple[str, float]], Selection]:
        """The name and the value of each number in a parameter, and their arrangement."""
        if isinstance(key, str) and key not in self._names.arrays:
            members = self._solver.parameter(key)
            if len(members) == 1 and (key.endswith("]") or members[0][0] == key):
                return members, _numbered((), None)
            return members, _numbered((len(members),), [subscript_of(name) for name, _ in members])
        positions = self._names.variables(key).positions
        names = map(self._names.graph.variable_name, indices(positions).tolist())
        return [self._solver.parameter(name)[0] for name in names], _numbered(positions.shape, None)

    def _assignments(self, key: str | Expr, values: Any) -> list[tuple[str, float]]:
        members, selection = self._members(key)
        places, given = selection.given(values, "the parameter")
        if not np.isfinite(given).all():
            raise Error("a parameter must be finite")
        return [(members[place][0], value) for place, value in zip(places.tolist(), given.tolist())]


def _numbered(shape: tuple[int, ...], keys: list[Any] | None) -> Selection:
    """The arrangement of a flat list in this shape, or under these keys."""
    return Selection(np.arange(np.prod(shape, dtype=int), dtype=np.uint32).reshape(shape), keys=keys)
