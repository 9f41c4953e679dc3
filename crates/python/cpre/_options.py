"""Keyword arguments as options of the solver."""

from __future__ import annotations

import inspect
import numbers
import os
import warnings
from collections.abc import Mapping

import numpy as np

from . import _core


def as_text(value: object) -> str:
    """A value as the command line would have it."""
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, (str, os.PathLike)):
        return str(os.fspath(value))
    raise TypeError(f"a number or a string is needed, not {value!r}")


def warn_idle(*names: str) -> None:
    """Names what the user has asked for to no effect."""
    if names:
        warnings.warn(f"{', '.join(names)}: no effect in cpre", stacklevel=_first_outer_frame())


def _first_outer_frame() -> int:
    level, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level


def updated(options: _core.Options, given: Mapping[str, object]) -> _core.Options:
    options, idle = options.updated([(key, as_text(value)) for key, value in given.items()])
    warn_idle(*idle)
    return options
