"""The fixed pattern of a matrix that a user's function returns anew at each point."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Pattern, Reals, indices, is_sparse, reals
from ._core import Error

Keys = NDArray[np.int64]


class Outgrown(Exception):
    """A matrix had an entry outside its pattern, which has now been widened."""


class Layout:
    """The entries of a matrix in the order of compressed rows. Of a symmetric one it has the lower triangle."""

    def __init__(self, what: str, shape: tuple[int, int], is_symmetric: bool = False) -> None:
        self._what, self._shape, self._is_symmetric = what, shape, is_symmetric
        #: `row * width + column` for each entry, ascending.
        self._keys: Keys = np.zeros(0, dtype=np.int64)
        self.is_full = False

    def __len__(self) -> int:
        return len(self._keys)

    def pattern(self) -> Pattern:
        height, width = self._shape
        return indices(np.searchsorted(self._keys, width * np.arange(height + 1))), indices(self._keys % width)

    def fill(self) -> None:
        """Makes room for every entry."""
        if not self.is_full:
            mask = np.ones(self._shape, dtype=bool)
            self._keys, self.is_full = np.flatnonzero(np.tril(mask) if self._is_symmetric else mask), True

    def admit(self, matrix: Any) -> None:
        """Makes room for the stored entries of a sparse matrix, or for all of a dense one."""
        if is_sparse(matrix):
            self.admit_stored(matrix)
        else:
            self._dense(matrix)
            self.fill()

    def admit_stored(self, matrix: Any) -> None:
        """Makes room for the stored entries of a sparse matrix, or for the nonzeros of a dense one."""
        self._keys = np.union1d(self._keys, self._entries(matrix)[0])

    def gather(self, matrix: Any) -> Reals:
        """The values of a matrix in this pattern."""
        if self.is_full and not is_sparse(matrix):
            return self._dense(matrix)[self._keys]
        keys, values = self._entries(matrix)
        if np.array_equal(keys, self._keys):
            return values
        keys, values = keys[values != 0], values[values != 0]
        places = np.searchsorted(self._keys, keys)
        if places.max(initial=-1) == len(self) or not np.array_equal(self._keys[places], keys):
            self.admit_stored(matrix)
            raise Outgrown
        return reals(np.bincount(places, values, len(self)))

    def _check(self, shape: tuple[int, ...]) -> None:
        if [length for length in shape if length != 1] != [length for length in self._shape if length != 1]:
            raise Error(f"{self._what} has the shape {shape}, and not {self._shape}")

    def _dense(self, matrix: Any) -> Reals:
        if hasattr(matrix, "matmat"):
            matrix = matrix.matmat(np.eye(self._shape[1]))
        self._check(np.shape(matrix))
        return reals(matrix)

    def _entries(self, matrix: Any) -> tuple[Keys, Reals]:
        width = self._shape[1]
        if is_sparse(matrix):
            self._check(matrix.shape)
            entries = matrix.tocoo().reshape(self._shape)
            keys, values = entries.row.astype(np.int64) * width + entries.col, reals(entries.data)
        else:
            dense = self._dense(matrix)
            keys = np.flatnonzero(dense)
            values = dense[keys]
        if self._is_symmetric:
            is_lower = keys // width >= keys % width
            keys, values = keys[is_lower], values[is_lower]
        return keys, values
