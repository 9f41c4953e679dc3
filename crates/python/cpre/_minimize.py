"""`scipy.optimize.minimize`, served by cpre. SciPy itself is not needed."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Reals, is_sparse, reals, sides
from ._core import Error
from ._functions import Function, Program, Rows, constraint_rows, variable_bounds
from ._options import updated, warn_idle
from ._sparse import Layout, Outgrown

#: The options of SciPy's own methods, which steer algorithms that cpre does not have.
_SCIPY_OPTIONS = {
    "ftol", "gtol", "xtol", "xatol", "fatol", "barrier_tol", "eps", "finite_diff_rel_step", "maxfun", "maxfev",
    "maxcor", "maxls", "iprint", "return_all", "workers", "sparse_jacobian", "factorization_method",
    "initial_tr_radius", "initial_constr_penalty", "initial_barrier_parameter", "initial_barrier_tolerance",
}  # fmt: skip
_SCIPY_METHODS = {
    "nelder-mead", "powell", "cg", "bfgs", "newton-cg", "l-bfgs-b", "tnc", "cobyla", "cobyqa", "slsqp", "trust-constr",
    "dogleg", "trust-ncg", "trust-exact", "trust-krylov",
}  # fmt: skip
_DIFFERENCES = ("2-point", "3-point", "cs")
#: The `status` for each of cpre's result codes.
_STATUS = {0: 0, 1: 0, 400: 1, 200: 2, 300: 3, 100: 4, 500: 5, 401: 6, 402: 6, 403: 99}
#: Up to this many variables, a Hessian is made from its products with vectors.
_MOST_PRODUCTS = 1000


class _Result(dict[str, Any]):
    """Stands in for SciPy's `OptimizeResult`."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


def _result(**fields: Any) -> Any:
    try:
        from scipy.optimize import OptimizeResult
    except ImportError:
        return _Result(fields)
    return OptimizeResult(fields)


class _Objective:
    """The user's objective and its derivatives, with counts of their calls."""

    def __init__(self, fun: Function, args: tuple[Any, ...], jac: Any, hess: Any, hessp: Any) -> None:
        if not (callable(jac) or jac in (None, True, False, *_DIFFERENCES)):
            raise Error(f"jac is a function, a truth value or a difference scheme, not {jac!r}")
        self._fun, self._args, self._jac, self._hess, self._hessp = fun, args, jac, hess, hessp
        self._latest: tuple[Reals, Any] | None = None
        self.counts = {"nfev": 0, "njev": 0, "nhev": 0}

    def rows(self, bounds: tuple[Reals, Reals]) -> Rows:
        n, has_gradient = len(bounds[0]), callable(self._jac) or self._jac is True
        layout, square = Layout("the gradient", (1, n)), Layout("the Hessian", (n, n))
        layout.fill()

        def differenced(x: Reals, weight: Reals) -> Any:
            square.fill()
            matrix = _core.differences(lambda at: reals(self._gradient(at)), x, *bounds, square.pattern()).reshape(n, n)
            return 0.5 * weight[0] * (matrix + matrix.T)

        hessian: Function | None = None
        if callable(self._hess) or (self._hess is None and self._hessp is not None and n <= _MOST_PRODUCTS):
            hessian = self._hessian
        elif isinstance(self._hess, str):
            if self._hess not in _DIFFERENCES or not has_gradient:
                raise Error("differences for hess are 2-point, 3-point or cs, and need a jac")
            hessian = differenced
        elif self._hess is None and self._hessp is not None:
            warn_idle(f"hessp with more than {_MOST_PRODUCTS} variables")
        return Rows(self._value, self._gradient if has_gradient else None, hessian, *sides(None, None, (1,)), layout)

    def _value(self, x: Reals) -> Any:
        self.counts["nfev"] += 1
        if self._jac is not True:
            return self._fun(x, *self._args)
        point = x.copy()
        value, gradient = self._fun(x, *self._args)
        self._latest = point, gradient.copy() if is_sparse(gradient) else np.array(gradient)
        return value

    def _gradient(self, x: Reals) -> Any:
        self.counts["njev"] += 1
        if self._jac is not True:
            return self._jac(x, *self._args)
        if self._latest is None or not np.array_equal(self._latest[0], x):
            self._value(x)
        assert self._latest is not None
        return self._latest[1]

    def _hessian(self, x: Reals, weight: Reals) -> Any:
        self.counts["nhev"] += 1
        if self._hess is None:
            return weight[0] * np.array([self._hessp(x.copy(), unit, *self._args) for unit in np.eye(len(x))])
        matrix = self._hess(x, *self._args)
        return (matrix if hasattr(matrix, "shape") else np.asarray(matrix)) * weight[0]


class _Progress:
    """Follows the iterations, and shows them to a callback in the form that its signature asks for."""

    def __init__(self, callback: Function | None, start: Reals) -> None:
        self.x, self.iterations, self.earlier = start, 0, 0
        self._callback, self._form = callback, "point"
        try:
            parameters = inspect.signature(callback).parameters if callback else {}
        except ValueError:
            return
        needed = [one for one in parameters.values() if one.default is one.empty and one.kind < one.VAR_POSITIONAL]
        self._form = "result" if set(parameters) == {"intermediate_result"} else "both" if len(needed) == 2 else "point"

    def __call__(self, x: Reals, objective: float, number: int, violation: float) -> None:
        self.x, self.iterations = x.copy(), self.earlier + number
        if self._callback is None:
            return
        if self._form == "point":
            self._callback(x)
            return
        state = _result(x=x, fun=objective, nit=self.iterations, constr_violation=violation)
        if self._form == "result":
            self._callback(intermediate_result=state)
        elif self._callback(x, state):
            raise StopIteration


def _translated(method: str | None, tol: float | None, given: dict[str, Any]) -> dict[str, Any]:
    """cpre's options for SciPy's."""
    options = {key: value for key, value in given.items() if value is not None}
    idle = sorted(_SCIPY_OPTIONS.intersection(options))
    if method is not None and method.lower() in _SCIPY_METHODS:
        idle.append(f"method={method}")
    elif method is not None and method.lower() != "cpre":
        options["method"] = method
    warn_idle(*idle)
    level = max(5 if options.pop("disp", False) else 0, (0, 3, 5, 5)[min(options.pop("verbose", 0), 3)])
    defaults = {"tol": tol, "max_iter": options.pop("maxiter", None), "print_level": level or None}
    return {key: value for key, value in {**defaults, **options}.items() if value is not None and key not in idle}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> Any:
    """Minimises a function, with the arguments and the result of `scipy.optimize.minimize`, whose `method` it can be.

    Derivatives may be dense or sparse. Differences stand in for missing first derivatives, and limited-memory BFGS for
    missing second ones. The options are cpre's, and `maxiter`, `disp` and `verbose`. An exception in a function is
    raised here; Ctrl-C returns the best point so far.
    """
    if np.ndim(x0) > 1 or np.size(x0) == 0:
        raise Error("x0 must be a vector with some entries")
    start = reals(x0).copy()
    if not np.isfinite(start).all():
        raise Error("x0 must be finite")
    given = _translated(method, tol, {**(options or {}), **more_options})
    settings = updated(_core.Options(), given)
    limits = variable_bounds(bounds, len(start))
    if not np.all(limits[0] <= limits[1]):
        raise Error("a lower bound is above its upper bound")
    objective = _Objective(fun, args if isinstance(args, tuple) else (args,), jac, hess, hessp)
    is_single = isinstance(constraints, Mapping) or hasattr(constraints, "lb")
    listed = [constraints] if is_single else [] if constraints is None else constraints
    rows = [constraint_rows(one, np.clip(start, *limits)) for one in listed]
    program, progress = Program(objective.rows(limits), rows, start, limits), _Progress(callback, start)

    while True:
        try:
            outcome = _core.solve_functions(program, settings, progress)
            break
        except Outgrown:
            program.start, progress.earlier = progress.x, progress.iterations
            if "max_iter" in given:
                settings = updated(settings, {"max_iter": max(int(given["max_iter"]) - progress.earlier, 0)})

    fields, (x, duals, lower_duals, upper_duals) = outcome.fields(), outcome.vectors()
    values = program.values(x)[1]
    violation = float(np.max([program.row_lower - values, values - program.row_upper], initial=0.0))
    return _result(
        message=fields["message"],
        success=fields["status"] == "optimal",
        status=_STATUS[fields["code"]],
        fun=fields["objective"],
        x=x,
        nit=progress.earlier + fields["iterations"],
        jac=program.gradient(x),
        constr=program.split(values),
        v=program.split(-duals) + ([] if bounds is None else [-lower_duals - upper_duals]),
        maxcv=violation,
        constr_violation=violation,
        **objective.counts,
    )
