"""Times the building of models with 100,000 variables in Python, and their solves.

usage: python benches/python/build.py
"""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable

import cpre
import numpy as np


def tanks() -> cpre.Model:
    """500 tanks over 100 periods, with a shared budget for their pumps."""
    model = cpre.Model()
    level, pump = model.variable((500, 100), lower=0.1, start=1), model.variable((500, 100), lower=0)
    outflow = np.linspace(0.05, 0.15, 500)[:, None] * np.sqrt(level)
    model.constraint(level[:, 0] == 1)
    model.constraint(np.diff(level) == (pump - outflow)[:, :-1])
    model.constraint(pump.sum() <= 6000)
    model.minimize(((level - 2) ** 2).sum() + (pump**2).sum())
    return model


def chain() -> cpre.Model:
    """A chain of nonlinear links, written with slices."""
    model = cpre.Model()
    x = model.variable(100_000, start=0.5)
    model.constraint(x[1:] ** 2 + x[:-1] <= 1)
    model.minimize(np.sum(np.exp(x) + (x - np.sin(np.arange(x.size))) ** 4))
    return model


def chain_in_a_loop() -> cpre.Model:
    """The same, entry by entry."""
    model = cpre.Model()
    x = model.variable(100_000, start=0.5)
    for i in range(1, x.size):
        model.constraint(x[i] ** 2 + x[i - 1] <= 1)
    model.minimize(sum(cpre.exp(x[i]) + (x[i] - np.sin(i)) ** 4 for i in range(x.size)))
    return model


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


if __name__ == "__main__":
    for build in (tanks, chain, chain_in_a_loop):
        median, solution = statistics.median(seconds(build) for _ in range(5)), build().solve()
        print(
            f"{build.__name__}: built in {median:.3f} s, {solution.status} in {solution.seconds:.2f} s, {solution.blocks} blocks"
        )
