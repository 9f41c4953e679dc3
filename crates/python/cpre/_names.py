"""From names and handles to positions among a model's variables and constraints."""

from __future__ import annotations

import difflib
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Indices, Reals, indices, spread
from ._core import Error, Graph
from ._expr import Expr, lift
from ._options import as_text

_SUBSCRIPT = re.compile(r"""'(?:[^']|'')*'|"[^"]*"|[^,]+""")


class Constraint:
    """An array of a model's constraints, by which to ask for their duals or to change their bounds."""

    __slots__ = ("_graph", "_rows")

    def __init__(self, graph: Graph, rows: ArrayLike) -> None:
        self._graph = graph
        self._rows: Indices = np.asarray(rows, dtype=np.uint32)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._rows.shape

    def __getitem__(self, index: Any) -> Constraint:
        return Constraint(self._graph, self._rows[index])

    def __repr__(self) -> str:
        return f"<cpre.Constraint of shape {self.shape}>"


def subscript_of(name: str) -> Hashable:
    """The key of `x[2,'a']` in the family `x`, which is `(2, "a")`."""

    def parsed(word: str) -> Hashable:
        if word[0] in "'\"":
            return word[1:-1].replace("''", "'")
        try:
            number = float(word)
        except ValueError:
            return word
        return int(number) if number.is_integer() else number

    parts = tuple(parsed(word) for word in _SUBSCRIPT.findall(name.partition("[")[2][:-1]))
    return parts[0] if len(parts) == 1 else parts


def member_name(family: str, key: Hashable) -> str:
    """The reverse of `subscript_of`."""
    parts = key if isinstance(key, tuple) else (key,)
    words = ("'" + part.replace("'", "''") + "'" if isinstance(part, str) else as_text(part) for part in parts)
    return f"{family}[{','.join(words)}]"


@dataclass(frozen=True)
class Selection:
    """Some variables or constraints: one, an array, or a family from a file, whose members have `keys`."""

    positions: Indices
    of_constraints: bool = False
    keys: list[Hashable] | None = None

    def of(self, values: Reals) -> Any:
        """Their entries of `values`: a number, an array or a dictionary."""
        if self.positions.size and self.positions.max() >= len(values):
            raise Error("that was added to the model after the solver was made")
        picked = values[self.positions]
        if self.keys is not None:
            return dict(zip(self.keys, picked.tolist()))
        return picked if picked.ndim else float(picked)

    def given(self, values: Any, what: str) -> tuple[Indices, Reals]:
        """The positions that `values` speak of, and one value for each."""
        if not isinstance(values, Mapping):
            return indices(self.positions), spread(values, self.positions.shape, what)
        try:
            places: Any = self.positions if self.keys is None else dict(zip(self.keys, self.positions))
            return indices([places[key] for key in values]), spread(list(values.values()), (len(values),), what)
        except (KeyError, IndexError) as missing:
            raise Error(f"{what} has a subscript that the model lacks: {missing}") from None


class Names:
    """The names of a model. Those of single entries are listed only once one is asked for."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.arrays: dict[str, Selection] = {}
        self._was_read = graph.sizes() != (0, 0)
        self._listed_sizes = (0, 0)
        self._entries: dict[str, tuple[bool, int]] = {}
        self._families: dict[str, list[str]] = {}

    def _list(self) -> None:
        if self._listed_sizes != self.graph.sizes():
            self._listed_sizes, self._families = self.graph.sizes(), {}
            self._entries = {name: (kind, k) for kind in (True, False) for k, name in enumerate(self.graph.names(kind))}
            for name in self._entries:
                if name.endswith("]"):
                    self._families.setdefault(name.partition("[")[0], []).append(name)

    def has(self, name: str) -> bool:
        return name in self.arrays or (self._was_read and self.find(name) is not None)

    def find(self, name: str) -> Selection | None:
        if name in self.arrays:
            return self.arrays[name]
        self._list()
        if name in self._entries:
            of_constraints, position = self._entries[name]
            return Selection(np.asarray(position, dtype=np.uint32), of_constraints)
        if name in self._families:
            kinds, positions = zip(*(self._entries[member] for member in self._families[name]))
            return Selection(indices(positions), kinds[0], [subscript_of(member) for member in self._families[name]])
        return None

    def select(self, key: str | Expr | Constraint) -> Selection:
        if isinstance(key, str):
            found = self.find(key)
            if found is None:
                plain = [name for name in self._entries if "[" not in name]
                near = difflib.get_close_matches(key, [*self._families, *plain[:10_000]], n=1)
                raise KeyError(
                    f"the model has nothing called {key}" + "".join(f"; did you mean {one}?" for one in near)
                )
            return found
        if isinstance(key, Constraint):
            if key._graph is not self.graph:
                raise Error("the constraint is of another model")
            return Selection(key._rows, of_constraints=True)
        expression = lift(self.graph, key)
        positions = self.graph.positions(indices(expression._nodes))
        if positions is None:
            raise Error("variables are needed here, and not an expression of them")
        return Selection(positions.reshape(expression.shape))

    def variables(self, key: str | Expr) -> Selection:
        selection = self.select(key)
        if selection.of_constraints:
            raise Error("variables are needed here, and not constraints")
        return selection
