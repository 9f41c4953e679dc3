"""Functions of expressions, under cpre's names and under NumPy's."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ._core import Error
from ._expr import NUMPY, Expr, Operand, Relation, apply, graph_of, lift_all, matmul


def _unary(op: str, of_numbers: Callable[[Any], Any]) -> Callable[[Operand], Any]:
    def function(x: Operand) -> Any:
        return of_numbers(x) if graph_of(x) is None else apply(op, x)

    function.__name__, function.__doc__ = op, f"`{op}` of each entry of expressions or numbers."
    return function


sqrt, exp, log = _unary("sqrt", np.sqrt), _unary("exp", np.exp), _unary("log", np.log)
sin, cos, tan, tanh = _unary("sin", np.sin), _unary("cos", np.cos), _unary("tan", np.tan), _unary("tanh", np.tanh)
erf = _unary("erf", np.vectorize(math.erf))
logistic = _unary("logistic", lambda x: np.exp(-np.logaddexp(0, np.negative(x))))


def minimum(a: Operand, b: Operand) -> Expr:
    """The lesser of the two, entry by entry."""
    return apply("min", a, b)


def maximum(a: Operand, b: Operand) -> Expr:
    """The greater of the two, entry by entry."""
    return apply("max", a, b)


def where(condition: Relation | Any, then: Operand, otherwise: Operand) -> Expr:
    """`then` where a relation or an array of truth values holds. The branch that is not taken may be undefined."""
    if isinstance(condition, Relation):
        return apply("if", apply(condition._op, condition._left, condition._right), then, otherwise)
    graph, branches = lift_all(then, otherwise)
    return Expr(graph, np.where(np.asarray(condition, dtype=bool), *branches))


def concatenate(parts: Iterable[Operand], axis: int | None = 0) -> Expr:
    """Joins arrays along an axis that they have."""
    return _joining(np.concatenate)(parts, axis=axis)


def stack(parts: Iterable[Operand], axis: int = 0) -> Expr:
    """Joins arrays along a new axis."""
    return _joining(np.stack)(parts, axis=axis)


def norm(x: Operand, ord: float | None = None, axis: int | None = None) -> Expr:
    """The 2-norm, 1-norm or maximum norm of a vector, or along an axis. The Frobenius norm of a matrix."""
    graph, (nodes,) = lift_all(x)
    entries = Expr(graph, nodes)
    if ord not in (None, 1, 2, np.inf) or (ord is not None and axis is None and entries.ndim > 1):
        raise Error("the norms are those of order 1, 2 and inf of vectors, and the Frobenius norm")
    if ord in (None, 2):
        return apply("sqrt", (entries**2).sum(axis))
    return abs(entries).sum(axis) if ord == 1 else abs(entries).max(axis)


def _joining(function: Callable[..., Any]) -> Callable[..., Expr]:
    """One of NumPy's functions that only places the entries of several arrays."""

    def join(parts: Iterable[Operand], *arguments: Any, **keywords: Any) -> Expr:
        graph, nodes = lift_all(*parts)
        return Expr(graph, function(nodes, *arguments, **keywords))

    return join


def _moving(function: Callable[..., Any]) -> Callable[..., Expr]:
    """One that only moves the entries of one array."""
    return lambda x, *arguments, **keywords: Expr(x._graph, function(x._nodes, *arguments, **keywords))


def _comparing(op: str, mirrored: str) -> Callable[[Operand, Operand], Relation]:
    return lambda a, b: Relation(op, a, b) if isinstance(a, Expr) else Relation(mirrored, b, a)


def _diff(x: Expr, n: int = 1, axis: int = -1) -> Expr:
    nodes = np.moveaxis(x._nodes, axis, 0)
    for _ in range(n):
        nodes = (Expr(x._graph, nodes[1:]) - Expr(x._graph, nodes[:-1]))._nodes
    return Expr(x._graph, np.moveaxis(nodes, 0, axis))


def _cumsum(x: Expr, axis: int | None = None) -> Expr:
    terms = x.ravel() if axis is None else Expr(x._graph, np.moveaxis(x._nodes, axis, 0))
    return stack(itertools.accumulate(terms), axis or 0)


def _outer(a: Operand, b: Operand) -> Expr:
    graph, (first, second) = lift_all(a, b)
    return Expr(graph, first.reshape(-1, 1)) * Expr(graph, second.reshape(-1))


def _append(a: Operand, b: Operand, axis: int | None = None) -> Expr:
    return concatenate([a, b], axis)


def _trace(x: Expr) -> Expr:
    return _moving(np.diagonal)(x).sum()


_OPERATORS = (
    "add:add subtract:sub multiply:mul divide:div power:pow float_power:pow negative:neg absolute:abs fabs:abs sqrt:sqrt "
    "exp:exp log:log log10:log10 sin:sin cos:cos tan:tan arcsin:asin arccos:acos arctan:atan arctan2:atan2 sinh:sinh "
    "cosh:cosh tanh:tanh arcsinh:asinh arccosh:acosh arctanh:atanh minimum:min maximum:max floor:floor ceil:ceil"
)
_JOINING = "concatenate stack hstack vstack column_stack"
_MOVING = (
    "reshape ravel transpose squeeze expand_dims moveaxis swapaxes broadcast_to roll flip tile repeat take diagonal"
)

NUMPY.update(
    {getattr(np, name): functools.partial(apply, op) for name, op in (pair.split(":") for pair in _OPERATORS.split())}
)
NUMPY.update({getattr(np, name): _joining(getattr(np, name)) for name in _JOINING.split()})
NUMPY.update({getattr(np, name): _moving(getattr(np, name)) for name in _MOVING.split()})
NUMPY.update({getattr(np, name): getattr(Expr, name) for name in ("sum", "mean", "prod", "min", "max")})
NUMPY.update(
    {
        np.less_equal: _comparing("le", "ge"),
        np.greater_equal: _comparing("ge", "le"),
        np.less: _comparing("lt", "gt"),
        np.greater: _comparing("gt", "lt"),
        np.equal: _comparing("eq", "eq"),
        np.positive: lambda x: x,
        np.square: lambda x: x**2,
        np.reciprocal: lambda x: 1 / x,
        np.log2: lambda x: log(x) / math.log(2),
        np.log1p: lambda x: log(1 + x),
        np.expm1: lambda x: exp(x) - 1,
        np.hypot: lambda a, b: sqrt(np.square(a) + np.square(b)),
        np.logaddexp: lambda a, b: log(exp(a) + exp(b)),
        np.matmul: matmul,
        np.dot: matmul,
        np.outer: _outer,
        np.append: _append,
        np.trace: _trace,
        np.diff: _diff,
        np.cumsum: _cumsum,
        np.where: where,
        np.linalg.norm: norm,
        np.shape: lambda x: x.shape,
        np.ndim: lambda x: x.ndim,
        np.size: lambda x: x.size,
    }
)
