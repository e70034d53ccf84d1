"""Closed forms and generating functions, against known answers and the recurrence itself."""

import numpy as np
import pytest
import sympy as sp

import lagfield as lf

n, z, a = sp.symbols("n z a")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (([3, -2], [0, 2], 2), 4 * 2**n - 2 * n - 4),
        (([2, -1], [0, 2], 2), n**2 + n),
        (([2], [0], "5 * 2^n"), 5 * n * 2**n),
        (
            ([4, -3], ["a", "4*a + 1"], "n"),
            (12 * a + 9) * 3**n / 8 - n**2 / 4 - n - a / 2 - sp.Rational(9, 8),
        ),
        (([0, -1], [1, 0]), sp.cos(sp.pi * n / 2)),
        (([2, -2], [0, 1]), sp.sqrt(2) ** n * sp.sin(sp.pi * n / 4)),
        (([0.1], [1]), sp.Rational(1, 10) ** n),
        ((["a"], [1]), a**n),
        (([1], [0]), 0),
    ],
)
def test_known_closed_forms(arguments, expected):
    assert sp.expand(lf.Recurrence(*arguments).closed_form() - expected) == 0


def agrees_with_a_plain_loop(coefficients, initial, forcing):
    recurrence, u = lf.Recurrence(coefficients, initial, forcing), list(map(float, initial))
    force = sp.lambdify(n, sp.sympify(forcing), "math")
    for k in range(len(u), 14):
        u.append(sum(float(c) * u[k - j] for j, c in enumerate(coefficients, 1)) + force(k))
    formula = recurrence.closed_form()
    formula = formula.xreplace({root: root.evalf(25) for root in formula.atoms(sp.CRootOf)})
    assert not formula.has(sp.I) or len(coefficients) > 2
    top, bottom = (
        np.array(sp.Poly(part, z).all_coeffs()[::-1], float)
        for part in sp.fraction(recurrence.generating_function())
    )
    size = 1e-9 * max(map(abs, u))
    assert np.allclose([complex(formula.subs(n, k)) for k in range(14)], u, 0, size)
    assert np.allclose(np.convolve(bottom, u)[:14], np.r_[top, np.zeros(14)][:14], 0, 1e3 * size)
    assert np.allclose(np.array(recurrence.terms(14), float), u, 0, size)


@pytest.mark.parametrize(
    "case",
    [
        ([1, 1], [0, 1], 0),
        ([1, 1, 1], [0, 0, 1], 0),
        ([0, -2, 0, -1], [1, 2, 3, 4], 0),
        ([0, -1], [0, 0], "cos(pi*n/2)"),
        ([1, -1], [1, 0], "n*sin(pi*n/3 + pi/3)"),
        ([0.5], [1], "cos(pi*n/6)"),
        ([0.5], [1], "cos(pi*n/3)**2 + 2**(1 - n)"),
        ([0.5], [1], "exp(-n)"),
        ([0.5], [1], "sin(n)"),
        ([2, 0, 0], [5, 7, 1], "(-1)**(n - 1)"),
        ([0, 0, 0, 0, 1], [1, 0, 0, 0, 0], 0),
        ([1.4, -0.7], [1, 1.4], 1),
        ([], [], "n**2"),
    ],
)
def test_hard_cases(case):
    agrees_with_a_plain_loop(*case)


@pytest.mark.parametrize("seed", range(10))
def test_random_recurrences(seed):
    rng = np.random.default_rng(seed)
    coefficients, initial = rng.integers(-3, 4, (2, 2)).tolist()
    agrees_with_a_plain_loop(
        coefficients, initial, f"n**{seed % 3} * ({rng.choice([-1, 1, 2])})**n"
    )


def test_stability_is_exact_on_the_circle_and_agrees_with_the_roots():
    assert not lf.Recurrence([1, -1], [0, 1]).is_stable
    assert lf.Recurrence([4, -4], [0, 1]).roots == {2: 2}
    for ar in np.random.default_rng(0).uniform(-1, 1, (30, 3)).round(2):
        assert lf.Recurrence(ar, [0, 0, 1]).is_stable == lf.ARMA(ar).is_causal


@pytest.mark.parametrize(
    ("sequence", "coefficients"),
    [
        ([0, 1, 1, 2, 3], (1, 1)),
        ([k * k + k + 1 for k in range(9)], (3, -3, 1)),
        ([5, 1, 2, 4, 8], (2, 0)),
        ([0, -1, -2, 3] * 2, (-1, -1, -1)),
        ([1, 0.1, 0.01], (sp.Rational(1, 10),)),
        ([0, 0], ()),
    ],
)
def test_the_shortest_recurrence(sequence, coefficients):
    found = lf.find_recurrence(sequence)
    assert found.coefficients == coefficients
    assert [float(term) for term in found.terms(len(sequence))] == sequence


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lf.find_recurrence([2, 3, 5, 7, 11, 13, 17, 19]), "confirm no recurrence"),
        (lambda: lf.find_recurrence([0, 1, 1, 2]), r"2p \+ 1"),
        (lambda: lf.find_recurrence([]), "0 term"),
        (lambda: lf.find_recurrence([1, np.nan, 2]), "not a finite number"),
        (lambda: lf.Recurrence([1, 1], [0]), "needs 2 initial"),
        (lambda: lf.Recurrence(2, [0]), "must be a list"),
        (lambda: lf.Recurrence(["n"], [1]), "must be constant"),
        (lambda: lf.Recurrence([1], [0], "2n"), r"every product with \*"),
        (lambda: lf.Recurrence([1], [0], "1/n").closed_form(), "the factor 1/n"),
        (lambda: lf.Recurrence(["a"], [1]).is_stable, "depends on the symbols"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-np.cos(π * n) × n² − 0.25", -sp.cos(sp.pi * n) * n**2 - sp.Rational(1, 4)),
        ("n! + n % 2 + 7 // 2 + 1e-2", sp.factorial(n) + sp.Mod(n, 2) + sp.Rational(301, 100)),
        ("Rational(1, 3) * pow(a, n) + abs(-E) + 2j", a**n / 3 + sp.E + 2 * sp.I),
        ("gamma * N", sp.Symbol("gamma") * sp.Symbol("N")),
    ],
)
def test_a_text_is_read_as_a_formula(text, expected):
    assert lf.Recurrence([], [], text).forcing == expected


@pytest.mark.parametrize("wrap", ["{}", "sqrt({!r})", "Rational({!r})", "Symbol({!r})", "[{}]"])
@pytest.mark.parametrize(
    "code", ["sqrt.__globals__['__builtins__']['open']({!r}, 'w').close()", "open({!r}, 'w')"]
)
def test_a_text_is_never_run(code, wrap, tmp_path):
    text = wrap.format(code.format(str(tmp_path / "made")))
    for given in (text, (text,), {text: 1}):
        with pytest.raises(lf.InputError, match="not a finite number or a formula"):
            lf.Recurrence([1], [0], given)
        with pytest.raises(lf.InputError, match="not a finite number or a formula"):
            lf.find_recurrence([1, given, 1])
    assert not list(tmp_path.iterdir())
