"""Pyomo drives the solver named on the command line as its users drive Ipopt. Each case asserts the right outcome.

usage: python cases.py SOLVER_EXE
Ipopt itself passes every case but those in OWN, which ask for more than it does.
"""

# mypy: ignore-errors

import contextlib
import io
import logging
import os
import pathlib
import shutil
import subprocess
import sys
import tempfile
from unittest import mock

from pyomo.common.errors import ApplicationError
from pyomo.contrib.parmest.utils.ipopt_solver_wrapper import ipopt_solve_with_stats
from pyomo.contrib.solver.solvers.ipopt import Ipopt
from pyomo.environ import (
    ConcreteModel,
    ConstraintList,
    ExternalFunction,
    Objective,
    SolverFactory,
    SOSConstraint,
    Suffix,
    Var,
    check_optimal_termination,
    value,
)

logging.disable(logging.CRITICAL)
scratch = tempfile.TemporaryDirectory()
FOLDER = pathlib.Path(scratch.name)
IPOPT, CPRE, LIBRARY = (str(FOLDER / name) for name in ("ipopt", "cpre", "functions.so"))
for link in (IPOPT, CPRE):
    os.symlink(os.path.abspath(shutil.which(sys.argv[1]) or sys.exit(f"{sys.argv[1]} is not an executable")), link)
subprocess.run(
    [
        "cc",
        "-shared",
        "-fPIC",
        "-I/usr/include/ampl-netlib-solvers",
        pathlib.Path(__file__).with_name("functions.c"),
        "-o",
        LIBRARY,
    ],
    check=True,
)


def near(name, got, right, tolerance=1e-5):
    assert got is not None and abs(value(got) - right) <= tolerance, (
        f"{name} is {got if got is None else value(got)}, not {right}"
    )


def model(count, **domain):
    m = ConcreteModel()
    m.x, m.c = Var(range(count), **domain), ConstraintList()
    return m


def disc():
    """The point of the unit disc nearest to (3, 4) is (0.6, 0.8), at a squared distance of 16."""
    m = model(2, initialize=0)
    m.f = Objective(expr=(m.x[0] - 3) ** 2 + (m.x[1] - 4) ** 2)
    m.c.add(m.x[0] ** 2 + m.x[1] ** 2 <= 1)
    return m


def attempt(m, solver=None, **options):
    """Returns the result, or None if the solver exits with an error, and then all that the solver printed."""
    solver = solver or SolverFactory("ipopt", executable=IPOPT)
    try:
        result = solver.solve(m, options=options, load_solutions=False, timelimit=30)
    except ApplicationError:
        result = None
    return result, solver._log


def solve(m, solver=None, **options):
    result, log = attempt(m, solver, **options)
    assert result is not None, "the solver exits with: " + " ".join(log.strip().splitlines()[-1:])
    assert check_optimal_termination(result), f"the ending is {result.solver.termination_condition}"
    m.solutions.load_from(result)
    return result


def every_bound_has_a_multiplier():
    m = model(3, bounds=(0, 2), initialize=1)
    m.ipopt_zL_out, m.ipopt_zU_out = Suffix(direction=Suffix.IMPORT), Suffix(direction=Suffix.IMPORT)
    m.f = Objective(expr=(m.x[0] + 1) ** 2 + (m.x[1] - 1) ** 2 + (m.x[2] - 5) ** 2)
    solve(m)
    for x, lower, upper in zip(m.x.values(), (2, 0, 0), (0, 0, -6)):
        near(f"zL of {x}", m.ipopt_zL_out.get(x), lower)
        near(f"zU of {x}", m.ipopt_zU_out.get(x), upper)


def negative_objective_scaling_maximises():
    m = model(1, bounds=(-2, 3), initialize=0)
    m.f = Objective(expr=4 - (m.x[0] - 1) ** 2)
    solve(m, obj_scaling_factor=-1)
    near("x", m.x[0], 1)


def violation_tolerance_is_absolute():
    m = model(2, initialize=3)
    m.f = Objective(expr=m.x[0] + m.x[1])
    m.c.add(1e6 * m.x[0] ** 2 + 1e6 * m.x[1] ** 2 == 2e6)
    for x in m.x.values():
        x.set_value(-3)
    solve(m, tol=1e-2, constr_viol_tol=1e-4)
    near("the row", m.c[1].body, 2e6, 1e-4)


def parmest_reads_the_statistics():
    _, solved, iterations, _, regularisation = ipopt_solve_with_stats(disc(), SolverFactory("ipopt", executable=IPOPT))
    assert solved and iterations > 0, f"{iterations} iterations are read"
    assert regularisation == "-", f"the last regularisation of a convex model reads {regularisation}"


def new_interface_reads_the_summary():
    result = Ipopt(executable=IPOPT).solve(disc(), load_solutions=False, time_limit=30)
    facts = result.extra_info.value()
    near("the objective", facts.get("incumbent_objective"), 16)
    near("the violation", facts.get("constraint_violation"), 0)
    assert facts["iteration_count"] == len(facts["iteration_log"]) - 1 > 0, "the iteration count and rows disagree"


def ignored_option_is_in_the_message():
    message = solve(disc(), mumps_mem_percent=500).solver.message
    assert "mumps_mem_percent" in message, "the message does not name the option"


def rare_options_are_accepted():
    m = disc()
    solve(m, min_alpha_primal=1e-13, mult_diverg_y_tol=1e8, penalty_max=1e30, theta_min=1e-6)
    near("the objective", m.f, 16)


def calling(name, *constants):
    m = model(1, initialize=1)
    m.call = ExternalFunction(library=LIBRARY, function=name)
    m.f = Objective(expr=m.call(m.x[0], *constants) - 2 * m.x[0])
    return m


def constant_argument_needs_no_derivative():
    m = calling("from_tray", 3)
    solve(m)
    near("x", m.x[0], 4)


def unused_library_may_be_missing():
    m = disc()
    with mock.patch.dict(os.environ, AMPLFUNC=str(FOLDER / "absent.so")):
        solve(m)
    near("the objective", m.f, 16)


def function_error_is_shown():
    _, log = attempt(calling("nowhere_defined"), halt_on_ampl_error="yes")
    assert "the steam table is empty" in log, "the log lacks the function's own message"


def library_hooks_are_run():
    notes = FOLDER / "hooks"
    notes.touch()
    with mock.patch.dict(os.environ, HOOK_LOG=str(notes)):
        solve(calling("square"))
    assert sorted(notes.read_text().split()) == ["exit", "reset"], f"the hooks that ran are {notes.read_text().split()}"


def subsolver_option_arrives():
    """Pyomo's generic interface spells it `solver` in cpre_options."""
    m = disc()
    with mock.patch.dict(os.environ, PATH=f"{FOLDER}{os.pathsep}{os.environ['PATH']}"):
        solve(m, SolverFactory("cpre"), subsolver="native")
    near("the objective", m.f, 16)


def ordered_set_is_kept_or_named():
    """At most one variable may be nonzero, which gives 1. Dropping the set gives 0, and then the user must be told."""
    m = model(2, bounds=(0, 3), initialize=0.5)
    m.f = Objective(expr=(m.x[0] - 1) ** 2 + (m.x[1] - 2) ** 2)
    m.one = SOSConstraint(var=m.x, sos=1)
    result, log = attempt(m, SolverFactory("asl", executable=CPRE, solver="cpre"))
    if "sos" not in log.lower():
        assert result is not None and check_optimal_termination(result), "the solve fails without naming the set"
        m.solutions.load_from(result)
        near("with no word on SOS, the objective", m.f, 1)


def holds(case):
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            case()
        return True
    except Exception as error:  # noqa: BLE001 - any fault fails only its case
        print(f"{case.__name__}: {error if isinstance(error, AssertionError) else repr(error)}"[:200])


OWN = [ignored_option_is_in_the_message, subsolver_option_arrives, ordered_set_is_kept_or_named]
CASES = [
    every_bound_has_a_multiplier,
    negative_objective_scaling_maximises,
    violation_tolerance_is_absolute,
    parmest_reads_the_statistics,
    new_interface_reads_the_summary,
    rare_options_are_accepted,
    constant_argument_needs_no_derivative,
    unused_library_may_be_missing,
    function_error_is_shown,
    library_hooks_are_run,
    *OWN,
]
failed = [case.__name__ for case in CASES if not holds(case)]
print(f"{len(CASES) - len(failed)}/{len(CASES)} right; failed: {' '.join(failed)}")
sys.exit(bool(failed))
