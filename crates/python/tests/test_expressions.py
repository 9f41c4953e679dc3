"""Each way to write an expression has the value that NumPy gives for the same numbers."""

import cpre
import numpy as np
import pytest
import scipy.sparse as sp
import scipy.special

RANDOM = np.random.default_rng(0)
X, Y = RANDOM.uniform(0.1, 0.9, (3, 4)), RANDOM.uniform(0.1, 0.9, 4)
A = RANDOM.normal(size=(5, 3)) * (RANDOM.random((5, 3)) < 0.6)
A[2] = 0

UNARY = "negative positive absolute sqrt square reciprocal exp expm1 log log2 log10 log1p sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arctanh floor ceil"
BINARY = "add subtract multiply divide power arctan2 minimum maximum hypot logaddexp"
FORMULAS = [
    *(f"np.{name}(x)" for name in UNARY.split()),
    *(f"np.{name}({a}, {b})" for name in BINARY.split() for a, b in ["xy", "Xy", "xY"]),
    *(f"{a} {op} {b}" for op in ["+", "-", "*", "/", "**"] for a, b in ["xy", "2x", "x3", "Xy"]),
    *(f"x.{name}({axis})" for name in ["sum", "mean", "min", "max", "prod"] for axis in ["", 0, -1]),
    *(f"np.linalg.norm({arguments})" for arguments in ["x", "y, 1", "y - 1, np.inf", "x, 2, 1"]),
    "-abs(y - 0.5)", "np.arccosh(1 + x)", "x.sum((0, 1), keepdims=True)", "x[:0].sum(0)", "sum(y)",
    "x[1:, ::2]", "x[[2, 0], 1]", "x[X > 0.5]", "x.T.reshape(2, 6)", "np.roll(x, 1, axis=1)", "np.tile(y, 2)",
    "np.diff(x)", "np.diff(x, 2, axis=0)", "np.cumsum(x, axis=1)", "np.cumsum(x)", "np.trace(x)", "np.outer(y, Y)",
    "np.concatenate([y, [1.0], y[:2]])", "np.vstack([x, y])", "np.stack([y, Y], axis=1)", "np.append(y, y[0])",
    "y * [y[0], 1, 2, y[3]]", "y[:2] + np.array([y[0], y[3]])", "np.float64(2) * y",
    "A @ x", "x.T @ A.T", "A @ x[:, 0]", "x[:, 0] @ A.T", "Y @ y", "y @ Y", "x @ Y", "X[:, 0] @ x",
    "x @ y", "x @ x.T", "y @ y", "y @ x.T", "np.dot(X, y)",
    "sp.csr_array(A) @ x", "sp.coo_matrix(A) @ x[:, 1]", "x.T @ sp.csc_array(A.T)",
    "np.where(x > y, x, 2 * y)", "np.where(0.5 >= x, 1, y)", "np.where(Y < x, x, y)", "np.where(X > 0.5, x, 0)",
]  # fmt: skip


@pytest.fixture(scope="module")
def fixed():
    model = cpre.Model()
    x, y = model.parameter(X), model.parameter(Y)
    model.minimize((model.variable() - 1) ** 2)
    return x, y, model.solve()


@pytest.mark.parametrize("formula", FORMULAS)
def test_formula(fixed, formula):
    x, y, solution = fixed
    wanted = eval(formula, {**globals(), "sp": sp, "x": X, "y": Y})
    found = solution[eval(formula, {**globals(), "x": x, "y": y})]
    assert np.shape(found) == np.shape(wanted)
    np.testing.assert_allclose(found, wanted, rtol=1e-12, atol=1e-15)


def test_own_functions_take_expressions_and_numbers(fixed):
    _, y, solution = fixed
    for function, oracle in [(cpre.erf, scipy.special.erf), (cpre.logistic, scipy.special.expit), (cpre.exp, np.exp)]:
        np.testing.assert_allclose([solution[function(y)], function(Y)], [oracle(Y)] * 2, rtol=1e-13)


@pytest.mark.parametrize(
    ("statement", "error", "words"),
    [
        ("m.constraint(0 <= x <= 1)", TypeError, "two sides"),
        ("m.constraint(x < 1)", cpre.Error, "strict"),
        ("m.constraint(x)", TypeError, "either"),
        ("m.constraint(x != 1)", TypeError, "truth"),
        ("m.constraint(x <= np.nan)", cpre.Error, "NaN"),
        ("m.constraint(x <= 1, name='x')", cpre.Error, "already"),
        ("m.minimize(x)", cpre.Error, "one expression"),
        ("m.variable(2, lower=[1, 2, 3])", cpre.Error, "shape"),
        ("m.variable(start=np.inf)", cpre.Error, "finite"),
        ("m.variable(-1)", ValueError, "negative"),
        ("x + cpre.Model().variable()", cpre.Error, "another model"),
        ("x + 1j", TypeError, "real"),
        ("x + None", TypeError, "real"),
        ("x + np.ones(2)", ValueError, "shape"),
        ("np.ones((2, 2)) @ x", cpre.Error, "matrix product"),
        ("float(x[0])", TypeError, "no number"),
        ("np.sort(x)", TypeError, "sort"),
        ("m['xx']", KeyError, "did you mean x"),
    ],
)
def test_misuse(statement, error, words):
    m = cpre.Model()
    x = m.variable(3, name="x")
    with pytest.raises(error, match=words):
        eval(statement, {**globals(), "m": m, "x": x})
    assert (m.variable_names, m.constraint_names) == (["x[0]", "x[1]", "x[2]"], [])
