"""SciPy's objective, bounds and constraints as one program for the compiled solver."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._arrays import Pattern, Reals, indices, reals, sides
from ._core import Error
from ._options import warn_idle
from ._sparse import Layout

Function = Callable[..., Any]


@dataclass
class Rows:
    """A vector function with its bounds. Differences stand in for a missing `jacobian`."""

    function: Function
    jacobian: Function | None
    #: The Hessian of the sum of the rows with these weights.
    hessian: Function | None
    lower: Reals
    upper: Reals
    layout: Layout
    is_linear: bool = False

    def values(self, x: Reals) -> Reals:
        values = reals(self.function(x))
        if len(values) != len(self.lower):
            raise Error(f"a function has returned {len(values)} values, and not {len(self.lower)}")
        return values


def variable_bounds(bounds: Any, n: int) -> tuple[Reals, Reals]:
    """Those of a `Bounds` object, or of a sequence of pairs in which `None` is no bound."""
    if bounds is None:
        return sides(None, None, (n,))
    if hasattr(bounds, "lb"):
        return sides(bounds.lb, bounds.ub, (n,))
    pairs = [(-np.inf if lower is None else lower, np.inf if upper is None else upper) for lower, upper in bounds]
    return sides([pair[0] for pair in pairs], [pair[1] for pair in pairs], (n,))


def with_arguments(function: Any, arguments: Sequence[Any]) -> Function | None:
    """The function with its further arguments; `None` for anything else, such as the name of a difference scheme."""
    return (lambda *inputs: function(*inputs, *arguments)) if callable(function) else None


def constraint_rows(constraint: Any, x: Reals) -> Rows:
    """The rows of a dictionary, a `LinearConstraint` or a `NonlinearConstraint`, which are counted at `x`."""
    if np.any(getattr(constraint, "keep_feasible", False)):
        warn_idle("keep_feasible of a constraint")
    if hasattr(constraint, "A"):
        matrix, shape = constraint.A, constraint.A.shape[:1]
        layout = Layout("a linear constraint's matrix", (shape[0], len(x)))
        layout.admit_stored(matrix)
        return Rows(matrix.dot, lambda _: matrix, None, *sides(constraint.lb, constraint.ub, shape), layout, True)

    if isinstance(constraint, Mapping):
        kind, unknown = str(constraint.get("type")).lower(), set(constraint) - {"type", "fun", "jac", "hess", "args"}
        if kind not in ("eq", "ineq") or unknown:
            raise Error(
                "a constraint's dictionary has the `type` eq or ineq, `fun`, and maybe `jac`, `hess` and `args`"
            )
        functions = [with_arguments(constraint.get(key), constraint.get("args", ())) for key in ("fun", "jac", "hess")]
        lower, upper = 0.0, 0.0 if kind == "eq" else np.inf
    elif hasattr(constraint, "fun"):
        functions = [with_arguments(getattr(constraint, key), ()) for key in ("fun", "jac", "hess")]
        lower, upper = constraint.lb, constraint.ub
    else:
        raise TypeError(
            f"a constraint is a dictionary, a LinearConstraint or a NonlinearConstraint, not {constraint!r}"
        )
    function, jacobian, hessian = functions
    if function is None:
        raise Error("a constraint needs a function")
    if getattr(constraint, "finite_diff_rel_step", None) is not None:
        warn_idle("finite_diff_rel_step")
    count = len(reals(function(x.copy())))
    layout = Layout("a constraint's Jacobian", (count, len(x)))
    sparsity = getattr(constraint, "finite_diff_jac_sparsity", None)
    if jacobian is None and sparsity is None:
        layout.fill()
    elif jacobian is None:
        layout.admit_stored(sparsity)
    return Rows(function, jacobian, hessian, *sides(lower, upper, (count,)), layout)


class Program:
    """What `_core.solve_functions` reads and calls. Each of the user's functions gets its own copy of the point."""

    def __init__(self, objective: Rows, constraints: list[Rows], start: Reals, bounds: tuple[Reals, Reals]) -> None:
        self._objective, self._constraints = objective, constraints
        self.start, (self.lower, self.upper) = start, bounds
        self.row_lower = np.concatenate([[], *(rows.lower for rows in constraints)])
        self.row_upper = np.concatenate([[], *(rows.upper for rows in constraints)])
        self.is_linear = [rows.is_linear for rows in constraints for _ in rows.lower]
        self._curved = [rows for rows in (objective, *constraints) if not rows.is_linear]
        self._hessian = self._find_patterns()

    def _find_patterns(self) -> Layout | None:
        """Sparse matrices drop entries that are zero by accident, so they are also looked at beside the start."""
        start = np.clip(self.start, self.lower, self.upper)
        step = 1e-3 * np.random.default_rng(0).uniform(0.5, 1, len(start)) * np.maximum(np.abs(start), 1)
        beside = np.clip(
            np.where(self.upper - start >= start - self.lower, start + step, start - step), self.lower, self.upper
        )
        hessian = Layout("a Hessian", (len(start), len(start)), is_symmetric=True)
        has_hessian = all(rows.hessian is not None for rows in self._curved)
        if not has_hessian and any(rows.hessian is not None for rows in self._curved):
            warn_idle("a Hessian while another function has none")
        for x in (start, beside):
            for rows in self._curved:
                if rows.jacobian is not None and not rows.layout.is_full:
                    rows.layout.admit(rows.jacobian(x.copy()))
                if has_hessian and rows.hessian is not None and not hessian.is_full:
                    hessian.admit(rows.hessian(x.copy(), np.random.default_rng(1).uniform(1, 2, len(rows.lower))))
        return hessian if has_hessian else None

    @property
    def jacobian_pattern(self) -> Pattern:
        patterns = [rows.layout.pattern() for rows in self._constraints]
        lengths = np.concatenate([[0], *(np.diff(starts) for starts, _ in patterns)])
        return indices(np.cumsum(lengths)), indices(np.concatenate([[], *(columns for _, columns in patterns)]))

    @property
    def hessian_pattern(self) -> Pattern | None:
        return None if self._hessian is None else self._hessian.pattern()

    def split(self, of_rows: Reals) -> list[Reals]:
        """One part for each constraint."""
        return np.split(of_rows, np.cumsum([len(rows.lower) for rows in self._constraints], dtype=int))[:-1]

    def values(self, x: Reals) -> tuple[Reals, Reals]:
        objective = self._objective.values(x.copy())
        return objective, np.concatenate([[], *(rows.values(x.copy()) for rows in self._constraints)])

    def gradient(self, x: Reals) -> Reals:
        return self._derivative(self._objective, x)

    def gradients(self, x: Reals) -> tuple[Reals, Reals]:
        return self.gradient(x), np.concatenate([[], *(self._derivative(rows, x) for rows in self._constraints)])

    def hessian(self, x: Reals, weight: Reals, multipliers: Reals) -> tuple[Reals]:
        assert self._hessian is not None
        total = np.zeros(len(self._hessian))
        for rows, weights in zip((self._objective, *self._constraints), (weight, *self.split(multipliers))):
            if rows.hessian is not None and weights.any():
                total += self._hessian.gather(rows.hessian(x.copy(), weights))
        return (total,)

    def _derivative(self, rows: Rows, x: Reals) -> Reals:
        if rows.jacobian is None:
            return _core.differences(rows.values, x, self.lower, self.upper, rows.layout.pattern())
        return rows.layout.gather(rows.jacobian(x.copy()))
