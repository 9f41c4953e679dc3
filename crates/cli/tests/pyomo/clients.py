"""What users of Ipopt rely on in Pyomo, run against the `cpre` on the path.

INTERFACE is `cpre`, `ipopt`, `ipopt_v2`, or `link` for `ipopt_v2` through IPOPT_LINK, a link named `ipopt`.
FUNCTIONS is the library compiled from `functions.c`.
"""

# Pyomo ships no types.
# mypy: disable-error-code="import-untyped, import-not-found"

from __future__ import annotations

import math
import os
import re
import shutil
import unittest
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.opt import TerminationCondition

INTERFACE = os.environ["INTERFACE"]
IS_CLASSIC = INTERFACE in ("cpre", "ipopt")


def make_solver() -> Any:
    if INTERFACE == "cpre":
        return pyo.SolverFactory("cpre")
    executable = os.environ["IPOPT_LINK"] if INTERFACE == "link" else shutil.which("cpre")
    return pyo.SolverFactory("ipopt" if IS_CLASSIC else "ipopt_v2", executable=executable)


def solve(model: Any, options: dict[str, Any] | None = None, **keywords: Any) -> tuple[Any, str]:
    """Returns the results and the log that `tee=True` printed."""
    solver = make_solver()
    solver.options.update(options or {})
    with capture_output() as log:
        results = solver.solve(model, tee=True, **keywords)
    return results, log.getvalue()


def iterations(log: str) -> int:
    return int(re.findall(r"Number of Iterations\.*: (\d+)", log)[0])


def hs71() -> Any:
    m = pyo.ConcreteModel()
    m.radius = pyo.Param(initialize=40, mutable=True)
    m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.f = pyo.Objective(expr=m.x[0] * m.x[3] * (m.x[0] + m.x[1] + m.x[2]) + m.x[2])
    m.product = pyo.Constraint(expr=m.x[0] * m.x[1] * m.x[2] * m.x[3] >= 25)
    m.sphere = pyo.Constraint(expr=sum(m.x[i] ** 2 for i in range(4)) == m.radius)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    return m


def calling(function: str) -> Any:
    m = pyo.ConcreteModel()
    m.function = pyo.ExternalFunction(library=os.environ["FUNCTIONS"], function=function)
    m.x = pyo.Var(initialize=1e4)
    m.f = pyo.Objective(expr=m.function(m.x))
    return m


class Clients(unittest.TestCase):
    def assert_ends(self, results: Any, condition: Any) -> None:
        self.assertEqual(results.solver.termination_condition, condition)

    @unittest.skipIf(INTERFACE == "ipopt_v2", "this interface knows a solver only by the name ipopt")
    def test_the_probe_finds_the_solver(self) -> None:
        self.assertTrue(make_solver().available())
        self.assertGreaterEqual(len(make_solver().version()), 3)

    def test_solution_duals_and_log(self) -> None:
        m = hs71()
        with LoggingIntercept() as complaints:
            results, log = solve(m)
        self.assert_ends(results, TerminationCondition.optimal)
        self.assertAlmostEqual(pyo.value(m.f), 17.0140173, 6)
        self.assertAlmostEqual(m.dual[m.product], 0.5522937, 5)
        self.assertAlmostEqual(m.dual[m.sphere], -0.1614686, 5)
        self.assertIn("EXIT: Optimal Solution Found.", log)
        self.assertNotIn("iteration records", complaints.getvalue())
        self.assertNotIn("log entry", complaints.getvalue())

    def test_maximisation_under_every_method(self) -> None:
        for method in ("auto", "whole", "coupled", "stage"):
            m = pyo.ConcreteModel()
            m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
            m.f = pyo.Objective(expr=3 * m.x + 5 * m.y, sense=pyo.maximize)
            m.c = pyo.ConstraintList()
            rows = [m.c.add(row) for row in (m.x <= 4, 2 * m.y <= 12, 3 * m.x + 2 * m.y <= 18)]
            m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
            solve(m, {"method": method})
            self.assertAlmostEqual(pyo.value(m.f), 36, 4)
            for row, dual in zip(rows, (0, 1.5, 1), strict=True):
                self.assertAlmostEqual(m.dual[row], dual, 4)

    def test_bound_multipliers(self) -> None:
        for sign, sense in ((1, pyo.minimize), (-1, pyo.maximize)):
            m = pyo.ConcreteModel()
            m.x, m.y = pyo.Var(bounds=(1, None)), pyo.Var(bounds=(None, 2))
            m.f = pyo.Objective(expr=sign * (m.x**2 - 4 * m.y), sense=sense)
            for name in ("ipopt_zL_out", "ipopt_zU_out") if IS_CLASSIC else ("rc",):
                m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
            solve(m)
            lower, upper = (m.ipopt_zL_out, m.ipopt_zU_out) if IS_CLASSIC else (m.rc, m.rc)
            self.assertAlmostEqual(lower[m.x], 2 * sign, 5)
            self.assertAlmostEqual(upper[m.y], -4 * sign, 5)

    def test_scaling_factors_change_the_path_and_not_the_answer(self) -> None:
        logs = []
        for factors in ((1, 1, 1), (1e-3, 1, 1), (1, 50, 1), (1, 1, 20)):
            m = hs71()
            m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
            for component, factor in zip((m.f, m.product, m.x[1]), factors, strict=True):
                m.scaling_factor[component] = factor
            log = solve(m, {"nlp_scaling_method": "user-scaling"})[1]
            logs.append("".join(re.findall(r"^ +\d+ .*", log, re.MULTILINE)))
            self.assertAlmostEqual(pyo.value(m.f), 17.0140173, 4)
            self.assertAlmostEqual(m.dual[m.sphere], -0.1614686, 4)
        self.assertEqual(len(set(logs)), 4)

    def test_the_block_suffix_gives_the_partition(self) -> None:
        m = hs71()
        m.block = pyo.Suffix(direction=pyo.Suffix.EXPORT, datatype=pyo.Suffix.INT)
        for i, block in enumerate((1, 2, 3, 3)):
            m.block[m.x[i]] = block
        self.assertIn("Blocks................: 3 (2 global constraints", solve(m)[1])
        self.assertAlmostEqual(pyo.value(m.f), 17.0140173, 5)

    def test_warm_start(self) -> None:
        m = hs71()
        for side in "LU":
            m.add_component(f"ipopt_z{side}_out", pyo.Suffix(direction=pyo.Suffix.IMPORT))
            m.add_component(f"ipopt_z{side}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))
        cold = iterations(solve(m)[1])
        m.ipopt_zL_in.update(m.ipopt_zL_out)
        m.ipopt_zU_in.update(m.ipopt_zU_out)
        warm = {"warm_start_init_point": "yes", "warm_start_bound_push": 1e-6}
        self.assertLessEqual(iterations(solve(m, warm)[1]), 3)
        m.radius = 40.5
        results, log = solve(m, warm)
        self.assert_ends(results, TerminationCondition.optimal)
        self.assertLess(iterations(log), cold)

    def test_a_time_limit_returns_a_point_before_pyomo_kills_the_solver(self) -> None:
        m = calling("slow")
        limit: dict[str, Any] = {"max_cpu_time": 1} if IS_CLASSIC else {}
        results, log = solve(m, {"tol": 1e-300, "acceptable_iter": 0, **limit}, timelimit=1, load_solutions=False)
        self.assert_ends(results, TerminationCondition.maxIterations)
        self.assertIn("time limit, feasible solution", log)

    def test_an_imported_function(self) -> None:
        m = calling("bowl")
        results = solve(m)[0]
        self.assert_ends(results, TerminationCondition.optimal)
        self.assertAlmostEqual(m.x.value, 3)

    def test_a_dae_model(self) -> None:
        m = pyo.ConcreteModel()
        m.t = ContinuousSet(bounds=(0, 1))
        m.x, m.u, m.cost = pyo.Var(m.t), pyo.Var(m.t), pyo.Var(m.t)
        m.dx, m.dcost = DerivativeVar(m.x), DerivativeVar(m.cost)
        m.motion = pyo.Constraint(m.t, rule=lambda m, t: m.dx[t] == m.u[t])
        m.running = pyo.Constraint(m.t, rule=lambda m, t: m.dcost[t] == m.x[t] ** 2 + m.u[t] ** 2)
        m.x[0].fix(1)
        m.cost[0].fix(0)
        m.f = pyo.Objective(expr=m.cost[1])
        pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=20, ncp=3)
        self.assert_ends(solve(m)[0], TerminationCondition.optimal)
        self.assertAlmostEqual(pyo.value(m.f), math.tanh(1), 6)

    def test_an_infeasible_model_names_its_components(self) -> None:
        m = pyo.ConcreteModel()
        m.x = pyo.Var(["a", "b"])
        m.f = pyo.Objective(expr=m.x["a"])
        m.plant = pyo.Block()
        m.plant.capacity = pyo.Constraint(expr=m.x["a"] ** 2 + m.x["b"] ** 2 <= 1)
        m.demand = pyo.Constraint(expr=m.x["a"] + m.x["b"] >= 3)
        results, log = solve(m, symbolic_solver_labels=True, load_solutions=False)
        self.assert_ends(results, TerminationCondition.infeasible)
        self.assertIn("constraint plant.capacity ", log)
        self.assertIn("constraint demand ", log)

    def test_an_unbounded_model(self) -> None:
        m = pyo.ConcreteModel()
        m.x = pyo.Var()
        m.f = pyo.Objective(expr=-pyo.exp(m.x))
        self.assert_ends(solve(m, load_solutions=False)[0], TerminationCondition.unbounded)

    def test_options_of_every_kind_arrive(self) -> None:
        options = {"linear_solver": "ma27", "output_file": "a log.txt", "mu_strategy": "monotone"}
        limit = "max_iter" if INTERFACE == "cpre" else "OF_max_iter"
        results, log = solve(hs71(), {**options, limit: 2}, load_solutions=False)
        self.assert_ends(results, TerminationCondition.maxIterations)
        self.assertEqual(log.count("linear_solver has no effect"), 1)
        with open("a log.txt", encoding="utf-8") as file:
            self.assertEqual(iterations(file.read()), 2)


if __name__ == "__main__":
    unittest.main()
