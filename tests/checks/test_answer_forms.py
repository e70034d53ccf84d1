"""A right answer passes in any natural form, and no form turns a wrong answer into a right one."""

import itertools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy import sparse

from lagfield.checks.answers.question import Question, WrongAnswer


def message(method, answer, expected, *cases, **options):
    """What the check says of an answer; empty if it passes."""
    try:
        getattr(Question({"a": answer}), method)("a", expected, *cases, **options)
    except WrongAnswer as failure:
        return str(failure)
    return ""


NUMBER = [
    lambda x: [x],
    lambda x: (x,),
    lambda x: np.array([[x]]),
    lambda x: pd.Series([x], index=["mean"]),
    lambda x: pd.DataFrame({"x": [x]}),
    lambda x: sp.Matrix([x]),
    lambda x: iter([x]),
    lambda x: f" {x} ",
    lambda x: str(Fraction(x)),
    lambda x: f"{100 * x} %",
    lambda x: f"{x:e}".replace("-", "−"),
    Fraction,
    Decimal,
    complex,
    sp.Rational,
]
SEQUENCE = [
    tuple,
    iter,
    str,
    pd.Series,
    pd.DataFrame,
    pd.Index,
    lambda x: np.atleast_2d(x).view(np.matrix),
    sp.Matrix,
    lambda x: sp.Matrix(x).T,
    lambda x: np.array(x)[:, None],
    lambda x: np.array(x)[None],
    lambda x: pd.Series(x, dtype="Float64"),
    lambda x: dict(enumerate(x)).values(),
    lambda x: dict.fromkeys(x).keys(),
    lambda x: map(Fraction, x),
    lambda x: [str(v) for v in x],
    lambda x: ", ".join(map(str, x)),
    lambda x: [np.array(x[:1]), *x[1:]],
]
MATRIX = [
    lambda x: np.array(x).view(np.matrix),
    np.array,
    lambda x: np.atleast_2d(x).view(np.matrix),
    pd.DataFrame,
    sp.Matrix,
    sparse.csr_array,
    str,
    lambda x: (iter(row) for row in x),
]


@pytest.mark.parametrize(
    ("shape", "form"),
    [((), f) for f in NUMBER] + [(3, f) for f in SEQUENCE] + [((3, 3), f) for f in MATRIX],
)
def test_numbers_in_any_container(shape, form):
    rng = np.random.RandomState(0)
    for _ in range(3):
        right = np.asarray(rng.standard_normal(shape))
        wrong = [-right, right + 0.5, *([right[::-1]] if right.ndim else [])]
        wrong += [right.T] if right.ndim == 2 else []
        for answer in [right, *wrong]:
            x = answer.tolist()
            as_value = message("value", form(x), right)
            as_result = message("function", lambda x=x: form(x), right.copy, [()])
            assert bool(as_value) == bool(as_result) == (answer is not right)


@pytest.mark.parametrize(
    ("expected", "right", "wrong"),
    [
        ([2.0], [2, "2", [[2]]], [[2, 2], [], None]),
        ([0, 1, 2], [range(3)], [range(10**12), itertools.count(), {0, 1, 2}, "012"]),
        (np.ones((2, 1)), [[1, 1]], [[[1, 1]], 1]),
        (np.ones((2, 2)), [], [[1, 1, 1, 1], [[1, 1], [1]]]),
        (2**0.5, ["sqrt(2)", "√2", sp.sqrt(2)], ["x", "1,414", "", sp.Symbol("x"), {0: 2**0.5}]),
        ("noncausal", ["Non-causal.", "non causal", "NON_CAUSAL", ["noncausal"]], ["causal", 1]),
        ("none", [None, "None."], ["", "no", False]),
        ("AR(2)", ["ar 2", "AR2", "AR-2"], ["MA(2)", "AR(-2)", "AR(.2)"]),
        ("+", [" +"], ["-", ""]),
        ("yes", [True, "Yes!", "true"], [False, "no", 1]),
        (False, ["No.", "false", [False], sp.false, "n"], ["yes", "", None, 0.3, [False, True]]),
        ([True, False], [["yes", "no"], "True, False", [1, 0]], [["no", "yes"], [True, "x"]]),
        ({"b", "e"}, ["be", "E, b", "b and e", "b e", ["(b)", "e."]], ["b", "bce", "b or e", []]),
        ({4}, [4, "4", np.array([4.0]), np.nonzero([0, 0, 0, 0, 1])], [[4, 5], 5, []]),
        ({1, 2}, ["1, 2", "{2, 1}", "1 and 2", [[1], [2]], sp.FiniteSet(1, 2)], ["12", 12]),
        (set(), [[], {}, ""], [0, [0]]),
        (["b", "a"], ["ba", "B, A", np.array([["b"], ["a"]])], ["ab", {"a", "b"}, "b"]),
        (["causal", "none"], [["Causal", None], "causal, none"], ["causal", "none causal"]),
        ((2, 1, 1), ["(2, 1, 1)", "2,1,1", np.array([[2, 1, 1]])], [(1, 1, 2), "211", 2]),
        (
            (np.array([1.0, 2]), np.array([3.0, 4])),
            [pd.DataFrame({"a": [1, 2], "b": [3, 4]}), np.array([[1, 2], [3, 4]])],
            [np.array([[1, 3], [2, 4]]), [1, 2, 3, 4]],
        ),
        ((1.0, 2.0), [pd.DataFrame([1, 2]), pd.DataFrame([[1, 2]])], [{1.0, 2.0}]),
    ],
)
def test_words_truth_values_sets_and_tuples(expected, right, wrong):
    assert [message("value", answer, expected) for answer in right] == [""] * len(right)
    assert all(0 < len(message("value", answer, expected)) < 130 for answer in wrong)


@pytest.mark.parametrize(
    ("expected", "right", "wrong"),
    [
        (
            "phi1 / (1 - phi2)",
            [
                "φ₁/(1 − φ₂)",
                "ϕ_1 / (1 - ϕ2)",
                "rho_1 = phi_1 (1 - phi_2)^-1",
                r"$\frac{\varphi_{1}}{1 - \phi_2}$",
                "\frac{\\phi_1}{1 - \\phi_2}",
                "φ₁(1 - φ₂)⁻¹",
                sp.Symbol("φ_1") / (1 - sp.Symbol("phi_2")),
            ],
            ["phi2 / (1 - phi1)", "Phi1 / (1 - Phi2)", "phi / (1 - phi)", "2*w = phi1/(1 - phi2)"],
        ),
        (
            "sigma2 * (1 + 2*phi*theta + theta**2)",
            ["σ²(1 + 2φθ + θ²)", "σ**2 * [1 + 2 phi theta + theta^2]", "sigma2(1+θ(2phi+θ))"],
            ["σ(1 + 2φθ + θ²)", "σ²(1 + 2φθ + θ2)", "1 + 2φθ + θ²"],
        ),
        ("sigma**2 / 2", ["sigma2 / 2", "0.5σ²"], ["sigma / 2"]),
        ("lambda * beta + gamma", ["λβ + γ", "lam*beta + gamma", "lambda_ β+γ"], ["λ + βγ"]),
        ("gamma0 * phi", ["φγ(0)", "gamma_0 phi"], ["φγ(1)"]),
        ("1 - a*z - b*z**2", ["1 - az - bz^2", "1 - z(a + bz)"], ["1 - a_z - bz^2"]),
        ("(n + 1) * 2**n", ["(n+1)2ⁿ", "n 2^n + 2^n", "u_n = 2^{n}(n+1)"], ["n + 1 2^n", "2 3"]),
        ("2*cos(2*pi*f)", ["2cos(2πf)", "e^(2πif) + np.exp(-2j*np.pi*f)"], ["2cos(2f)"]),
        ("factorial(n) + n % 2", ["n! + n - 2*(n // 2)", "n! + (1 - (-1)^n)/2"], ["n!"]),
        ("(2/3)**n * sin(pi*n)", [0, "0", "3^n sin(πn)"], ["1e-6", "0/0", ""]),
        (
            ["1", "phi", "phi**2"],
            [(1, "φ", "φ²"), "[1, phi, phi^2]", "1, φ, φφ", sp.Matrix(["1", "phi", "phi**2"])],
            ["phi", ["1", "phi"], ["phi**2", "phi", "1"], {"1", "phi", "phi**2"}],
        ),
    ],
)
def test_formulas_in_any_spelling(expected, right, wrong):
    assert [message("formula", answer, expected) for answer in right] == [""] * len(right)
    assert all(message("formula", answer, expected) for answer in wrong)


def test_a_lag_takes_whole_values():
    def said(answer, expected="(-phi)**h"):
        return message("formula", answer, expected, whole="h j", start=1)

    assert not said("cos(pi h) φ^|h|") and not said("(-1)^(-h) φʰ")
    assert said("-phi**h") == "a first goes wrong at h = 2."
    assert said(["1", "h"], ["1", "h*h"]) == "the second entry of a first goes wrong at h = 2."
    assert said("2h", "h + j") and said("2h + 1", "h + j") and not said("j + h", "h + j")


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["n", "a", "b", "2", "0.3", "pi"])
    left, right = random_formula(rng, depth - 1), random_formula(rng, depth - 1)
    shapes = ["{} + {}", "{} - {}", "{} * {}", "{} / (3 + ({})**2)", "-({})**2 * {}", "cos({})*{}"]
    return rng.choice([*shapes, "({}) * ({})", "{} / 2**-a**2 / 7 - {}"]).format(left, right)


def test_a_text_is_read_as_sympy_reads_it():
    rng = np.random.RandomState(1)
    for _ in range(5):
        text = str(random_formula(rng, 3))
        expression = sp.sympify(text, rational=True)
        assert not message("formula", text, expression), text
        assert message("formula", f"{text} + a / 100", expression), text


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9**9**n",
        "factorial(10**10) + binomial(10**800, 10**700) + n",
        "exp(exp(exp(exp(n + 5))))",
        "5 % 0.1**(10**9) + 1e999**1e999",
        "sin(10**900 * I) + n % (1e-999**3000)",
        "(" * 2000 + "1" + ")" * 2000,
        "-" * 4000 + "1",
        "1+" * 10**5 + "1",
        "9" * 4900,
        "x" * 4000,
        "n\x00 + ٣",
    ],
    ids=lambda text: ascii(text[:12]),
)
def test_a_huge_formula_is_refused_in_a_short_sentence(text):
    assert 0 < len(message("formula", text, "n")) < 130
    assert 0 < len(message("value", text, 7.0)) < 130


def test_a_text_is_never_run(tmp_path):
    path = tmp_path / "made"
    text = f"n + 0 * len(str(__import__('pathlib').Path({str(path)!r}).touch()))"
    assert message("formula", text, "n") and message("value", text, 1.0)
    assert not path.exists()
