"""What a solver returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ._arrays import PathName, Reals, indices
from ._core import Error, Outcome
from ._expr import Expr, lift
from ._names import Constraint, Names


@dataclass(frozen=True)
class Iteration:
    """One line of the log. `number` is 0 at the start."""

    number: int
    objective: float
    violation: float
    dual_error: float
    mu: float
    is_restoring: bool


class Point:
    """Variables and multipliers, flat and by name.

    A key is an expression, a constraint, or a name such as `"x"` or `"x[2]"`. The answer is a number or an array, or
    for an indexed family from a file a dictionary by subscript. Each multiplier is the derivative of the objective with
    respect to its bound: `grad f = J' duals + lower_duals + upper_duals`.
    """

    x: Reals
    duals: Reals
    lower_duals: Reals
    upper_duals: Reals

    def __init__(self, names: Names, vectors: Sequence[Reals]) -> None:
        self._names = names
        self.x, self.duals, self.lower_duals, self.upper_duals = vectors

    def value(self, key: str | Expr | Constraint) -> Any:
        """The values of variables, or of any expression."""
        if isinstance(key, (str, Constraint)):
            selection = self._names.select(key)
            return selection.of(self._constraints() if selection.of_constraints else self.x)
        nodes = lift(self._names.graph, key)._nodes
        if self._names.graph.positions(indices(nodes)) is not None:
            return self._names.select(key).of(self.x)
        values = self._names.graph.evaluate(indices(nodes), self.x).reshape(nodes.shape)
        return values if values.ndim else float(values)

    def dual(self, key: str | Expr | Constraint) -> Any:
        """The multipliers of constraints, or for variables the sum of those of their two bounds."""
        selection = self._names.select(key)
        return selection.of(self.duals if selection.of_constraints else self.lower_duals + self.upper_duals)

    def __getitem__(self, key: str | Expr | Constraint) -> Any:
        return self.value(key)

    def _constraints(self) -> Reals:
        raise Error("only a solution has the values of constraints")


class Solution(Point):
    """How a solve has ended, with the solution or else the best point that was seen."""

    status: Literal["optimal", "inexact", "infeasible", "unbounded", "limit", "failed"]
    #: The result code of the AMPL protocol, which tells the limits apart.
    code: int
    message: str
    #: After a failure: the constraints in conflict, the operation that was undefined, and what is worth a look.
    explanation: list[str]
    objective: float
    constraints: Reals
    violation: float
    stationarity: float
    iterations: int
    method: str
    blocks: int
    seconds: float

    def __init__(self, names: Names, outcome: Outcome) -> None:
        super().__init__(names, outcome.vectors())
        self._outcome = outcome
        vars(self).update(outcome.fields())

    @property
    def success(self) -> bool:
        """Whether the status is `optimal`."""
        return self.status == "optimal"

    def save(self, path: PathName) -> None:
        """Writes the result as `.csv` or `.json`, in the formats of `cpre solve -o`."""
        self._outcome.save(path)

    def _constraints(self) -> Reals:
        return self.constraints

    def __repr__(self) -> str:
        head = f"<cpre.Solution {self.status} after {self.iterations} iterations, objective {self.objective:.10g}"
        return f"{head}: {'; '.join([self.message, *self.explanation])}>"


class Sensitivity(Point):
    """The derivatives of a solution in a parameter, or an estimate of the solution for other values."""

    #: Why the numbers are one choice among several, if they are.
    degeneracy: str | None

    def __init__(self, names: Names, vectors: Sequence[Reals], degeneracy: str | None, is_derivative: bool) -> None:
        super().__init__(names, vectors)
        self.degeneracy, self._is_derivative = degeneracy, is_derivative

    def value(self, key: str | Expr | Constraint) -> Any:
        if self._is_derivative and not isinstance(key, (str, Constraint)):
            return self._names.select(key).of(self.x)
        return super().value(key)
