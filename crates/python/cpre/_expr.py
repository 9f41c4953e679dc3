"""Arrays of expressions. One is an array of node numbers, so NumPy does all indexing and broadcasting."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Indices, indices, is_sparse, reals
from ._core import Error, Graph

Axis = Union[int, tuple[int, ...], None]

#: What serves each of NumPy's functions; `_math` fills it.
NUMPY: dict[object, Callable[..., Any]] = {}


class Expr:
    """An array of expressions in a model's variables and parameters.

    It has NumPy's operators, indexing and broadcasting, and NumPy's functions such as `np.exp` and `np.sum` take it.
    A comparison gives a `Relation`.
    """

    __slots__ = ("_graph", "_nodes")

    def __init__(self, graph: Graph, nodes: ArrayLike) -> None:
        self._graph = graph
        self._nodes: Indices = np.asarray(nodes, dtype=np.uint32)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._nodes.shape

    @property
    def ndim(self) -> int:
        return self._nodes.ndim

    @property
    def size(self) -> int:
        return self._nodes.size

    @property
    def T(self) -> Expr:
        return Expr(self._graph, self._nodes.T)

    def reshape(self, *shape: Any) -> Expr:
        return Expr(self._graph, self._nodes.reshape(*shape))

    def ravel(self) -> Expr:
        return self.reshape(-1)

    def sum(self, axis: Axis = None, keepdims: bool = False) -> Expr:
        return self._reduce("sum", axis, keepdims)

    def mean(self, axis: Axis = None, keepdims: bool = False) -> Expr:
        total = self.sum(axis, keepdims)
        return total / (self.size // max(total.size, 1))

    def min(self, axis: Axis = None, keepdims: bool = False) -> Expr:
        return self._reduce("min", axis, keepdims)

    def max(self, axis: Axis = None, keepdims: bool = False) -> Expr:
        return self._reduce("max", axis, keepdims)

    def prod(self, axis: int | None = None) -> Expr:
        factors = self.ravel() if axis is None else Expr(self._graph, np.moveaxis(self._nodes, axis, 0))
        return functools.reduce(Expr.__mul__, factors, lift(self._graph, np.ones(factors.shape[1:])))

    def _reduce(self, op: str, axis: Axis, keepdims: bool) -> Expr:
        axes = tuple(range(self.ndim)) if axis is None else (axis,) if isinstance(axis, int) else axis
        moved = np.moveaxis(self._nodes, axes, range(-len(axes), 0))
        kept = moved.shape[: self.ndim - len(axes)]
        if moved.size == 0 and op == "sum":
            nodes = lift(self._graph, np.zeros(kept))._nodes
        else:
            nodes = self._graph.apply(op, np.ascontiguousarray(moved).reshape(int(np.prod(kept)), -1)).reshape(kept)
        return Expr(self._graph, np.expand_dims(nodes, axes) if keepdims else nodes)

    def __getitem__(self, index: Any) -> Expr:
        return Expr(self._graph, self._nodes[index])

    def __len__(self) -> int:
        return len(self._nodes)

    def __iter__(self) -> Iterator[Expr]:
        return (Expr(self._graph, nodes) for nodes in self._nodes)

    def __add__(self, other: Operand) -> Expr:
        return apply("add", self, other)

    def __radd__(self, other: Operand) -> Expr:
        return apply("add", other, self)

    def __sub__(self, other: Operand) -> Expr:
        return apply("sub", self, other)

    def __rsub__(self, other: Operand) -> Expr:
        return apply("sub", other, self)

    def __mul__(self, other: Operand) -> Expr:
        return apply("mul", self, other)

    def __rmul__(self, other: Operand) -> Expr:
        return apply("mul", other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return apply("div", self, other)

    def __rtruediv__(self, other: Operand) -> Expr:
        return apply("div", other, self)

    def __pow__(self, other: Operand) -> Expr:
        return apply("pow", self, other)

    def __rpow__(self, other: Operand) -> Expr:
        return apply("pow", other, self)

    def __matmul__(self, other: Any) -> Expr:
        return matmul(self, other)

    def __rmatmul__(self, other: Any) -> Expr:
        return matmul(other, self)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return apply("abs", self)

    def __le__(self, other: Operand) -> Relation:
        return Relation("le", self, other)

    def __ge__(self, other: Operand) -> Relation:
        return Relation("ge", self, other)

    def __lt__(self, other: Operand) -> Relation:
        return Relation("lt", self, other)

    def __gt__(self, other: Operand) -> Relation:
        return Relation("gt", self, other)

    def __eq__(self, other: Operand) -> Relation:  # type: ignore[override]
        return Relation("eq", self, other)

    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        raise TypeError("an expression has no truth value; use cpre.where")

    def __float__(self) -> float:
        raise TypeError("an expression is no number; use NumPy's or cpre's functions, and solution[expression]")

    def __array__(self, dtype: object = None, copy: object = None) -> Any:
        """One opaque object, so that NumPy and SciPy do not take the array apart but leave an operation to it."""
        box = np.empty((), dtype=object)
        box[()] = self
        return box

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if method != "__call__" or keywords or ufunc not in NUMPY:
            return NotImplemented
        return NUMPY[ufunc](*inputs)

    def __array_function__(self, function: object, types: object, inputs: Any, keywords: Any) -> Any:
        return NUMPY[function](*inputs, **keywords) if function in NUMPY else NotImplemented

    def __repr__(self) -> str:
        return f"<cpre.Expr of shape {self.shape}>"


#: An expression, numbers, or nested sequences of both.
Operand = Any


class Relation:
    """A comparison of arrays, for `Model.constraint` or `where`."""

    __slots__ = ("_left", "_op", "_right")

    def __init__(self, op: str, left: Expr, right: Operand) -> None:
        self._op, self._left, self._right = op, left, right

    def __bool__(self) -> bool:
        raise TypeError("a relation has no truth value; for two sides, use model.constraint(body, lower=, upper=)")


def graph_of(operand: Operand) -> Graph | None:
    """The graph of the first expression in an operand; `None` for numbers."""
    if isinstance(operand, Expr):
        return operand._graph
    if isinstance(operand, np.ndarray) and operand.dtype == object:
        operand = list(operand.flat)
    if isinstance(operand, (list, tuple)):
        return next((graph for graph in map(graph_of, operand) if graph is not None), None)
    return None


def lift(graph: Graph, operand: Operand) -> Expr:
    """The operand as expressions of this graph."""
    if isinstance(operand, Expr):
        if operand._graph is not graph:
            raise Error("an expression is of another model")
        return operand
    if is_sparse(operand):
        raise TypeError("a sparse matrix can only be applied with @")
    if graph_of(operand) is None:
        return Expr(graph, graph.constants(reals(operand)).reshape(np.shape(operand)))
    if isinstance(operand, np.ndarray) and operand.ndim == 0:
        return lift(graph, operand.item())
    return Expr(graph, np.stack([lift(graph, part)._nodes for part in operand]))


def lift_all(*operands: Operand) -> tuple[Graph, list[Indices]]:
    """The graph of the operands, and the nodes of each."""
    graph = graph_of(operands)
    if graph is None:
        raise TypeError("an expression of a model is needed")
    return graph, [lift(graph, operand)._nodes for operand in operands]


def apply(op: str, *operands: Operand) -> Expr:
    """An operator of the compiled part, entry by entry."""
    graph, nodes = lift_all(*operands)
    table = np.empty((*np.broadcast(*nodes).shape, len(nodes)), dtype=np.uint32)
    for column, operand in enumerate(nodes):
        table[..., column] = operand
    return Expr(graph, graph.apply(op, table.reshape(-1, len(nodes))).reshape(table.shape[:-1]))


def matmul(left: Operand, right: Operand) -> Expr:
    """The product of vectors and matrices. Zeros of a constant one leave no trace in the model."""
    graph = graph_of((left, right))
    assert graph is not None
    left, right = (
        side if is_sparse(side) else np.asarray(side) if graph_of(side) is None else lift(graph, side)
        for side in (left, right)
    )
    if not (left.ndim in (1, 2) and right.ndim in (1, 2) and left.shape[-1] == right.shape[0]):
        raise Error(f"the shapes {left.shape} and {right.shape} have no matrix product")
    if not isinstance(left, Expr):
        return _weigh(left, right)
    if not isinstance(right, Expr):
        return _weigh(right.T, left.T).T
    return (left * right).sum(-1) if right.ndim == 1 else (left[..., None] * right).sum(-2)


def _weigh(weights: Any, terms: Expr) -> Expr:
    """A constant vector or matrix times expressions."""
    matrix = weights.reshape((1, -1)) if weights.ndim == 1 else weights
    if is_sparse(matrix):
        matrix = matrix.tocsr()
        starts, columns, values = matrix.indptr, matrix.indices, matrix.data
    else:
        rows, columns = np.nonzero(matrix)
        starts, values = np.searchsorted(rows, np.arange(len(matrix) + 1)), matrix[rows, columns]
    width = terms.shape[1] if terms.ndim == 2 else 1
    starts = np.append(starts[:-1] + len(columns) * np.arange(width)[:, None], len(columns) * width)
    nodes = terms._graph.combine(indices(starts), indices(terms._nodes[columns].T), reals(np.tile(values, width)))
    return Expr(terms._graph, nodes.reshape(width, matrix.shape[0]).T.reshape(weights.shape[:-1] + terms.shape[1:]))
