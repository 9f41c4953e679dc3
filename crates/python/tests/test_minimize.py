import signal
import subprocess
import sys

import cpre
import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator

START = [1.3, 0.7, 0.8, 1.9, 1.2]


def through_scipy(*arguments, **keywords):
    return so.minimize(*arguments, method=cpre.minimize, **keywords)


@pytest.fixture(params=[cpre.minimize, through_scipy])
def minimize(request):
    return request.param


@pytest.mark.parametrize(
    "derivatives",
    [
        {},
        {"jac": "3-point"},
        {"jac": rosen_der},
        {"jac": rosen_der, "hess": so.BFGS()},
        {"jac": rosen_der, "hess": "2-point"},
        {"jac": rosen_der, "hess": rosen_hess},
        {"jac": rosen_der, "hess": lambda x: sp.csr_array(rosen_hess(x))},
        {"jac": rosen_der, "hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"jac": rosen_der, "hessp": rosen_hess_prod},
    ],
)
def test_rosenbrock(minimize, derivatives):
    result = minimize(rosen, START, **derivatives)
    assert isinstance(result, so.OptimizeResult)
    assert (result.success, result.status) == (True, 0)
    assert_allclose([result.x, 1 + result.jac], 1, atol=1e-5)
    assert result.nfev >= result.nit > 0
    assert (result.nhev > 0) == (
        "hessp" in derivatives or callable(derivatives.get("hess")) and not isinstance(derivatives["hess"], so.BFGS)
    )


def test_arguments_and_a_gradient_with_the_value(minimize):
    result = minimize(
        lambda x, a: ((x - a) @ (x - a), 2 * (x - a)), [0, 0], args=3, jac=True, bounds=[(None, 1), (0, None)]
    )
    assert_allclose(result.x, [1, 3], atol=1e-7)
    assert_allclose(result.v[-1], [4, 0], atol=1e-6)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_matrix, sp.coo_array, None, "dictionaries"])
def test_constraints(minimize, form):
    """The nearest point to (2, 2, 5) in the disc of radius sqrt(2), with z = x + y."""
    target = np.array([2, 2, 5])
    keywords = {"jac": lambda x: 2 * (x - target)}
    if form == "dictionaries":
        constraints = [
            {"type": "ineq", "fun": lambda x, r: r - x[:2] @ x[:2], "args": (2,)},
            {"type": "eq", "fun": lambda x: x[0] + x[1] - x[2], "jac": lambda x: [1, 1, -1]},
        ]
    else:
        derivatives = {
            "jac": lambda x: form(np.array([[2 * x[0], 2 * x[1], 0]])),
            "hess": lambda x, v: form(v[0] * np.diag([2, 2, 0])),
        }
        disc = so.NonlinearConstraint(lambda x: x[:2] @ x[:2], -np.inf, 2, **(derivatives if form else {}))
        constraints = [disc, so.LinearConstraint((form or np.asarray)(np.array([[1, 1, -1]])), 0, 0)]
        keywords["hess"] = (lambda x: form(2 * np.eye(3))) if form else None
    result = minimize(lambda x: (x - target) @ (x - target), np.zeros(3), constraints=constraints, **keywords)
    assert result.success and result.maxcv < 1e-8
    assert_allclose(result.x, [1, 1, 2], atol=1e-6)
    assert_allclose(np.concatenate(result.v), [-4 if form == "dictionaries" else 4, -6], atol=1e-5)


def test_a_sparse_pattern_grows_when_it_must():
    """The second constraint has no slope near the start."""
    bend = so.NonlinearConstraint(
        lambda x: [x[0], max(x[1] - 1, 0) ** 3],
        -np.inf,
        1,
        jac=lambda x: sp.csr_array([[1, 0], [0, 3 * max(x[1] - 1, 0) ** 2]]),
    )
    result = cpre.minimize(lambda x: ((x - 3) ** 2).sum(), [0, 0], jac=lambda x: 2 * (x - 3), constraints=bend)
    assert result.success
    assert_allclose(result.x, [1, 2], atol=1e-6)


def test_differences_follow_a_given_sparsity_and_stay_within_the_bounds():
    n, calls = 300, []

    def roots(x):
        calls.append(x.min())
        return np.sqrt(x)

    rows = so.NonlinearConstraint(roots, 2, np.inf, finite_diff_jac_sparsity=sp.eye(n))
    result = cpre.minimize(np.sum, np.ones(n), jac=np.ones_like, bounds=so.Bounds(0, 9), constraints=rows)
    assert_allclose(result.x, 4, rtol=1e-6)
    assert len(calls) < n and min(calls) >= 0


@pytest.mark.parametrize("where", ["fun", "jac", "hess", "callback", "differences"])
@pytest.mark.parametrize("successes", [0, 4])
def test_an_exception_comes_back_as_itself(minimize, where, successes):
    raised, calls = ZeroDivisionError("mine"), []
    functions = {"fun": rosen, "jac": rosen_der, "hess": rosen_hess, "callback": lambda x: None}
    if where == "differences":
        where, functions = "fun", {"fun": rosen}
    sound = functions[where]

    def failing(x):
        calls.append(x)
        if len(calls) > successes:
            raise raised
        return sound(x)

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(x0=START, **{**functions, where: failing})
    assert caught.value is raised and len(calls) == successes + 1


def test_ctrl_c_returns_the_best_point(minimize):
    values = []

    def interrupted(x):
        values.append(rosen(x))
        if len(values) == 8:
            signal.raise_signal(signal.SIGINT)
        return values[-1]

    result = minimize(interrupted, START, jac=rosen_der, hess=rosen_hess)
    assert (result.success, result.status) == (False, 99)
    assert 1e-6 < result.fun == rosen(result.x) < rosen(START) / 10


def test_callbacks_of_each_form(minimize):
    points, states = [], []

    def stop(intermediate_result):
        states.append(intermediate_result)
        if len(states) == 3:
            raise StopIteration

    whole = minimize(rosen, START, jac=rosen_der, callback=points.append)
    assert len(points) == whole.nit and np.array_equal(points[-1], whole.x)
    assert minimize(rosen, START, jac=rosen_der, callback=stop).status == 99
    assert_allclose([state.fun for state in states], [rosen(x) for x in points[:3]])
    assert minimize(rosen, START, callback=lambda x, state: state.nit == 2).nit == 2


def test_options_are_honoured_or_named(minimize, capsys):
    result = minimize(rosen, START, options={"maxiter": 2, "disp": True})
    assert (result.nit, result.status) == (2, 1) and "iteration limit" in capsys.readouterr().out
    assert minimize(rosen, START, tol=1e-1).nit < minimize(rosen, START, tol=1e-8).nit
    with pytest.warns(UserWarning, match="ftol: no effect"):
        minimize(rosen, START, options={"ftol": 1e-3})
    with pytest.raises(cpre.Error, match="unknown option"):
        minimize(rosen, START, options={"nonsense": 1})


def test_failures_and_misuse():
    apart = [{"type": "ineq", "fun": lambda x: 1 - x @ x}, {"type": "ineq", "fun": lambda x: x[0] - 2}]
    assert cpre.minimize(np.sum, [0, 0], constraints=apart).status == 2
    assert cpre.minimize(lambda x: np.nan, [0.0]).status == 5
    with pytest.raises(cpre.Error, match=r"the gradient has the shape \(4,\)"):
        cpre.minimize(rosen, START, jac=lambda x: x[1:])
    with pytest.raises(cpre.Error, match="5 values, and not 1"):
        cpre.minimize(np.square, START)


def test_scipy_is_not_needed():
    script = "import sys; sys.modules['scipy'] = None; import cpre; print(cpre.minimize(lambda x: (x[0] - 2)**2, 0).x)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[2.]\n"
