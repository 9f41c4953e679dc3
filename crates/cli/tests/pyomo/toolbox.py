"""Pyomo's sensitivity toolbox, run against the `ipopt_sens` on the path."""

# Pyomo ships no types.
# mypy: disable-error-code="import-untyped, import-not-found"

import unittest
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.sensitivity_toolbox.sens import sensitivity_calculation


def reactor(feed: float, price: float) -> Any:
    m = pyo.ConcreteModel()
    m.feed = pyo.Param(initialize=feed, mutable=True)
    m.price = pyo.Param(initialize=price, mutable=True)
    m.flow = pyo.Var(bounds=(0, 5), initialize=1)
    m.left = pyo.Var(bounds=(0, None), initialize=1)
    m.balance = pyo.Constraint(expr=m.flow * (m.feed - m.left) == m.left**2)
    m.cost = pyo.Objective(expr=m.flow**2 - m.price * m.left**2)
    return m


class Toolbox(unittest.TestCase):
    def test_the_estimate_is_near_the_new_solution(self) -> None:
        m = reactor(2, 3)
        m.new_feed = pyo.Param(initialize=2.02)
        m.new_price = pyo.Param(initialize=2.99)
        solved = sensitivity_calculation("sipopt", m, [m.feed, m.price], [m.new_feed, m.new_price])
        new = reactor(2.02, 2.99)
        pyo.SolverFactory("cpre").solve(new)
        for name in ("flow", "left"):
            old, expected = solved.component(name), new.component(name).value
            self.assertAlmostEqual(solved.sens_sol_state_1[old], expected, delta=0.01 * abs(expected - old.value))


if __name__ == "__main__":
    unittest.main()
