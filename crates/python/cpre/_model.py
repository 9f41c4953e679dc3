"""Models that are built from expressions or read from files."""

from __future__ import annotations

import itertools
import json
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._analysis import Analysis, Plot
from ._arrays import Indices, PathName, Reals, indices, reals, sides, spread
from ._core import Error
from ._expr import Expr, Operand, Relation, graph_of, lift
from ._names import Constraint, Names, Selection, member_name
from ._options import as_text, updated
from ._results import Iteration, Solution
from ._solver import Solver


class Model:
    """A nonlinear program. cpre compiles its derivatives and finds its blocks."""

    def __init__(self) -> None:
        self._names = Names(_core.Graph())

    @property
    def _graph(self) -> _core.Graph:
        return self._names.graph

    @property
    def variable_names(self) -> list[str]:
        """The name of each entry of a solution's `x`. Parameters have their place among the variables."""
        return self._graph.names(False)

    @property
    def constraint_names(self) -> list[str]:
        """The name of each entry of a solution's `duals`."""
        return self._graph.names(True)

    def variable(
        self,
        shape: int | tuple[int, ...] = (),
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        start: ArrayLike = 0.0,
        name: str | None = None,
    ) -> Expr:
        """Adds a variable, or an array of them, over which the bounds and the start are broadcast."""
        shape = np.broadcast_shapes(shape)
        data = (*sides(lower, upper, shape), spread(start, shape, "the start"))
        if not np.isfinite(data[2]).all():
            raise Error("the start must be finite")
        return self._variables(self._add(name, "x", shape, lambda name: self._graph.add_variables(name, shape, *data)))

    def parameter(self, value: ArrayLike, *, name: str | None = None) -> Expr:
        """Adds a number or an array that a `Solver` can change between solves, and give sensitivities for."""
        shape, values = np.shape(value), reals(value)
        if not np.isfinite(values).all():
            raise Error("a parameter must be finite")
        return self._variables(
            self._add(name, "p", shape, lambda name: self._graph.add_parameters(name, shape, values))
        )

    def constraint(
        self,
        body: Relation | Operand,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        name: str | None = None,
    ) -> Constraint:
        """Adds constraints: a relation such as `x + y <= 1`, a list of relations, or expressions with their bounds.

        A list is flattened. The body of a relation is its expression, or left minus right if both sides have one.
        """
        is_list = isinstance(body, (list, tuple)) and len(body) > 0 and all(isinstance(one, Relation) for one in body)
        if (is_list or isinstance(body, Relation)) == (lower is not None or upper is not None):
            raise TypeError("a constraint is either a relation of expressions, or an expression with bounds")
        if isinstance(body, Relation):
            body, lower, upper = _bounded(body)
        elif is_list:
            bodies, lowers, uppers = zip(*(self._flat(*_bounded(one))[1:] for one in body))
            body = Expr(self._graph, np.concatenate(bodies))
            lower, upper = np.concatenate(lowers), np.concatenate(uppers)
        shape, nodes, below, above = self._flat(body, lower, upper)
        added = self._add(name, "c", shape, lambda name: self._graph.add_constraints(name, shape, nodes, below, above))
        return Constraint(self._graph, added.positions)

    def minimize(self, objective: Operand) -> None:
        """Sets the objective."""
        self._set_objective(objective, maximises=False)

    def maximize(self, objective: Operand) -> None:
        """Sets the objective."""
        self._set_objective(objective, maximises=True)

    def solve(self, *, callback: Callable[[Iteration], object] | None = None, **options: Any) -> Solution:
        """Solves once; see `Solver`."""
        return Solver(self, **options).solve(callback=callback)

    def analyze(self, **options: Any) -> Analysis:
        """The model's class, structure, convexity and likely faults."""
        text, fields, svg, png = self._graph.analyze(updated(_core.Options(), options))
        return Analysis(text, json.loads(fields), Plot(svg, png))

    def plot(self, **options: Any) -> Plot:
        """The model's blocks as a picture."""
        return self.analyze(**options).plot

    def write(self, path: PathName) -> None:
        """Writes a `.nl` file, with the names beside it."""
        self._graph.write(path)

    def __getitem__(self, name: str) -> Any:
        """The variables or constraints with this name. A family from a file is flat, in the model's order."""
        selection = self._names.select(name)
        return Constraint(self._graph, selection.positions) if selection.of_constraints else self._variables(selection)

    def __repr__(self) -> str:
        return "<cpre.Model of {} variables and {} constraints>".format(*self._graph.sizes())

    def _add(self, name: str | None, letter: str, shape: tuple[int, ...], add: Callable[[str], None]) -> Selection:
        """Names what `add` appends to the model. The `letter` is `c` for constraints."""
        arrays, of_constraints = self._names.arrays, letter == "c"
        if name is None:
            name = next(free for k in itertools.count(len(arrays)) if (free := f"_{letter}{k}") not in arrays)
        elif not name or "[" in name or not name.isprintable():
            raise Error(f"{name!r} cannot be a name")
        elif self._names.has(name):
            raise Error(f"the model already has something called {name}")
        first = self._graph.sizes()[of_constraints]
        add(name)
        positions = np.arange(first, self._graph.sizes()[of_constraints], dtype=np.uint32).reshape(shape)
        arrays[name] = Selection(positions, of_constraints)
        return arrays[name]

    def _flat(self, body: Operand, lower: Any, upper: Any) -> tuple[tuple[int, ...], Indices, Reals, Reals]:
        """The common shape of constraints and their bounds, and the entries of each."""
        nodes = lift(self._graph, body)._nodes
        shape = np.broadcast_shapes(nodes.shape, *(np.shape(side) for side in (lower, upper) if side is not None))
        return (shape, indices(np.broadcast_to(nodes, shape)), *sides(lower, upper, shape))

    def _variables(self, selection: Selection) -> Expr:
        return Expr(self._graph, self._graph.variables(indices(selection.positions)).reshape(selection.positions.shape))

    def _set_objective(self, objective: Operand, maximises: bool) -> None:
        nodes = lift(self._graph, objective)._nodes
        if nodes.size != 1:
            raise Error(f"an objective is one expression, and not an array of shape {nodes.shape}")
        self._graph.set_objective(nodes.item(), maximises)


def _bounded(relation: Relation) -> tuple[Expr, Any, Any]:
    """The body of a relation, and its bounds."""
    op, body, side = relation._op, relation._left, relation._right
    if op in ("lt", "gt"):
        raise Error("a constraint cannot be strict; use <= or >=")
    if graph_of(side) is not None:
        body, side = body - side, 0.0
    if side is None:
        raise TypeError("an expression cannot be compared with None")
    return body, None if op == "le" else side, None if op == "ge" else side


def read(path: PathName, /, *data_files: PathName, **parameters: Any) -> Model:
    """Reads a `.nl` file, AMPL model and data files, or a GAMS file. Any may be gzipped.

    The keywords override an AMPL model's parameters: `N=100`, or for an indexed one `demand={3: 1.5}`.
    """
    overrides = []
    for name, value in parameters.items():
        members = {member_name(name, k): v for k, v in value.items()} if isinstance(value, Mapping) else {name: value}
        overrides += [(key, as_text(int(one) if isinstance(one, bool) else one)) for key, one in members.items()]
    graph, notes = _core.Graph.read([path, *data_files], overrides)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    model = Model()
    model._names = Names(graph)
    return model
