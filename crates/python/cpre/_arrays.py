"""The arrays that the compiled part takes: flat, contiguous, and of one type."""

from __future__ import annotations

import os
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import Error

Reals = NDArray[np.float64]
Indices = NDArray[np.uint32]
#: Compressed rows: where each starts, and the column of each entry.
Pattern = tuple[Indices, Indices]
PathName = Union[str, "os.PathLike[str]"]


def reals(values: ArrayLike) -> Reals:
    """The values as a flat array."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiub" and (array.dtype.kind != "O" or any(value is None for value in array.flat)):
        raise TypeError(f"real numbers are needed, not {values!r}")
    return np.ascontiguousarray(array, dtype=np.float64).reshape(-1)


def indices(values: ArrayLike) -> Indices:
    return np.ascontiguousarray(values, dtype=np.uint32).reshape(-1)


def spread(values: ArrayLike, shape: tuple[int, ...], what: str) -> Reals:
    """The values for each entry of an array with this shape."""
    try:
        return reals(np.broadcast_to(np.asarray(values), shape))
    except ValueError:
        raise Error(f"{what} has the shape {np.shape(values)}, which does not fit {shape}") from None


def sides(lower: ArrayLike | None, upper: ArrayLike | None, shape: tuple[int, ...]) -> tuple[Reals, Reals]:
    """Both bounds of each entry; `None` is no bound."""
    return (
        spread(-np.inf if lower is None else lower, shape, "the lower bound"),
        spread(np.inf if upper is None else upper, shape, "the upper bound"),
    )


def is_sparse(matrix: Any) -> bool:
    """Whether it is one of SciPy's sparse matrices, which cpre does not import."""
    return hasattr(matrix, "tocoo")
