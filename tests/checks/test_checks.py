"""lf.check accepts what is right, and says what is wrong."""

import cProfile
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import lagfield as lf
from lagfield.checks.answers.question import BrokenCheck, KnownMistake

X = np.array([1.0, 4, 2, 8])


@pytest.fixture
def verdict(capsys):
    """Run a student's code, then one line of a check, and give what the student sees."""

    def run(code, line):
        namespace = {"np": np, "pd": pd, "lf": lf, "X": X, "Fraction": Fraction}
        exec(f"{code}\n@lf.check('Q')\ndef _(q):\n    {line}", namespace)
        return capsys.readouterr().out.strip()

    return run


@pytest.mark.parametrize(
    ("answer", "expected", "said"),
    [
        ("0.6667", "2 / 3", "✓"),
        ("Fraction(2, 3)", "2 / 3", "✓"),
        ("pd.Series([1, 2])", "[1.0, 2.0]", "✓"),
        ("lf.ARMA([0.5]).acf(1)", "[1.0, 0.5]", "✓"),
        ("' Reject '", "'reject'", "✓"),
        ("['b', 'A']", "{'a', 'b'}", "✓"),
        ("[np.True_, 3.0]", "(True, 3)", "✓"),
        ("...", "1.0", "○ Q: not answered yet."),
        ("99", "1.0", "a: Named."),
        ("0.67", "2 / 3", "a is rounded too much. Give at least four significant digits."),
        ("140", "136.4", "rounded too much"),
        ("130", "136.4", "a is not right."),
        ("0.7", "2 / 3", "a is not right."),
        ("-2", "2.0", "wrong sign"),
        ("[2, 2]", "2.0", "should be a single number, but is a list of 2"),
        ("2", "[2.0, 2.0]", "should be a list of 2 numbers"),
        ("[]", "[2.0]", "list of 0"),
        ("[1, 5, 3]", "[1.0, 2.0, 3.0]", "only the second entry of a is wrong."),
        ("[1, 5, 5]", "[1.0, 2.0, 3.0]", "first goes wrong at the second entry."),
        ("[[1, 2], [5, 4]]", "[[1, 2], [3, 4]]", "entry in the second row and first column"),
        ("[[1, 3], [2, 4]]", "[[1, 2], [3, 4]]", "rows and columns swapped"),
        ("[2, 1]", "[1.0, 2.0]", "wrong order"),
        ("{1, 2}", "[1.0, 2.0]", "a set, which has no order"),
        ("(1, 5)", "(1, 2)", "the second item of a is not right"),
        ("0,5", "0.5", "Write decimals with a point."),
        ("X.mean", "3.75", "Call it"),
        ("(1 / k for k in [0])", "1.0", "a raised ZeroDivisionError"),
        ("['b', 'b']", "['a', 'b']", "Q: a is not right."),
        ("[True, True]", "[True, False]", "Q: a is not right."),
        ("np.nan", "2.0", "NaN"),
        ("'two'", "2.0", "but is a text"),
        ("None", "2.0", "but is None"),
        ("10001", "10000", "a is not right. Hint."),
        ("'maybe'", "False", "True or False"),
        ("['a']", "{'a', 'b'}", "leaves something out"),
        ("[1, 2, 3]", "{1, 2}", "includes too much"),
        ("(1, 2, 3)", "(1, 2)", "list of 2 items"),
    ],
)
def test_a_value(verdict, answer, expected, said):
    line = f"q.value('a', {expected}, mistakes={{'Named.': 99}}, hint='Hint.')"
    seen = verdict(f"a = {answer}", line)
    assert said in seen and ("✓" in seen) == (said == "✓") and "\n" not in seen


ALGORITHM = (
    "q.function('f', lambda x: lf.acvf(x, 0)[0], [(X,), (2 * X,)], forbid=['var'], allow=['acf'],"
    " mistakes={'You divided by n - 1.': lambda x: np.var(x, ddof=1)})"
)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("return np.mean((x - x.mean()) ** 2)", "✓"),
        ("x -= x.mean(); return x @ x / len(x)", "✓"),
        ("return lf.acf(x, 1).at(0) * np.mean((x - x.mean()) ** 2)", "✓"),
        ("'''Doc.'''; ...", "not answered yet"),
        ("raise NotImplementedError", "not answered yet"),
        ("return np.sum((x - x.mean()) ** 2) / 3", "You divided by n - 1."),
        ("return 7.1875", "f([2, 8, 4, 16]) gives 7.1875; it should give 28.75"),
        ("x.mean()", "return statement"),
        ("return x[4]", "raised IndexError"),
        ("return lf.acvf(x, 0)[0]", "calls acvf"),
        ("from lagfield import acvf as mine; return mine(x)[0]", "calls acvf"),
        ("return np.var(x)", "calls var"),
    ],
)
def test_an_algorithm(verdict, body, said):
    seen = verdict(f"def f(x):\n    {body}", ALGORITHM)
    assert said in seen and ("✓" in seen) == (said == "✓")
    assert X.tolist() == [1, 4, 2, 8]


def test_the_library_function_itself_is_no_answer(verdict):
    line = "q.function('f', lf.acf, [(X, 1)], mistakes={'m': lf.acvf})"
    assert "calls acf" in verdict("f = lf.acf", line)


def test_a_cell_not_run_and_a_half_answer(verdict):
    line = "q.value('a', 1, mistakes={'m': 0}); q.value('b', 2)"
    assert "Run the cell that defines a" in verdict("", line)
    assert verdict("a = 1; b = ...", line) == "○ Q: a is right; b is still to do."
    assert verdict("a = b = ...", line) == "○ Q: not answered yet."


@pytest.mark.parametrize(
    "later",
    [
        "q.value('b', 2)",
        "q.formula('b', 'n')",
        "q.function('b', abs, [(1,)])",
        "q.judge('b', lambda b: None, mistakes=[])",
    ],
)
def test_an_answer_to_a_later_part_alone_is_noticed(verdict, later):
    line = f"q.value('a', 1, mistakes={{'m': 0}}); {later}"
    said = verdict("a = ...; b = 5", line)
    assert said == "○ Q: a is still to do. Your b will be checked after it."
    for blank in ("b = ...", "def b(x): ...", "def b(x): raise NotImplementedError"):
        assert verdict(f"a = ...\n{blank}", line) == "○ Q: not answered yet."


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ("0.13", "rounded too much"),
        ("0.133", "rounded too much"),
        ("0.1341", "is close"),
        ("0.27", "Twice."),
        ("2 * 0.13351", "Twice."),
        ("0.1335", "✓"),
        ("0.13347", "✓"),
        ("0.133466789", "Nearly."),
    ],
)
def test_rounding_is_told_from_a_mistake_and_gets_no_hint(verdict, answer, said):
    line = (
        "q.value('a', 0.13351, mistakes={'Twice.': 0.26702}, hint='Hint.',"
        " near_misses={'Nearly.': 0.133466789})"
    )
    seen = verdict(f"a = {answer}", line)
    assert said in seen and "Hint" not in seen and "1335" not in seen


def test_a_rounded_formula_or_result_gets_no_hint(verdict):
    line = "q.formula('a', 'n / 3', mistakes={'m': 'n'}, hint='Hint.')"
    assert verdict("a = '0.333 * n'", line).endswith("such as 1/3 or sqrt(2).")
    line = "q.function('f', np.sqrt, [(2,)], mistakes={'m': abs}, hint='Hint.')"
    assert verdict("def f(x): return round(x**0.5, 3)", line).endswith("Do not round the result.")


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("return x + y + 1", "first row and first column of f(<30 × 5 values>, <30 × 5 values>)"),
        ("return x.T", "should be a 30 × 5 matrix, but is a 5 × 30 matrix"),
        ("raise ValueError(x.tolist())", "raised ValueError"),
        ("return {'x': x}", "of type dict"),
    ],
)
def test_a_message_on_large_arrays_is_short(verdict, body, said):
    table = "np.sqrt(np.arange(150.0)).reshape(30, 5)"
    line = f"q.function('f', np.add, [({table}, {table})], mistakes={{'m': np.subtract}})"
    seen = verdict(f"def f(x, y):\n    {body}", line)
    assert said in seen and len(seen) < 250


def test_a_generator_passes_each_time_that_it_is_checked(verdict):
    line = "q.value('a', [0, 1], mistakes={'m': [1, 2]}); q.value('a', [0, 1])"
    assert "✓" in verdict("a = (k for k in range(2))", line)


def test_a_generator_cannot_hide_a_call_of_the_library(verdict):
    assert "calls acvf" in verdict("def f(x):\n    yield lf.acvf(x, 0)[0]", ALGORITHM)


@pytest.mark.parametrize(
    "line",
    [
        "q.value('a', 1.0, mistakes={'too close': 1.0001})",
        "q.function('f', abs, [(1,)], mistakes={'same here': lambda x: x})",
        "q.function('f', abs, [(1,)], mistakes={'never runs': lambda x: x[0]})",
        "q.value('a', 1.0, near_misses={'the same': 1.0})",
        "q.value('a', 1.0)",
        "pass",
    ],
)
def test_a_check_that_cannot_tell_a_mistake_fails_itself(verdict, line):
    with pytest.raises(BrokenCheck):
        verdict("a = 1.0; f = abs", line)


@pytest.mark.parametrize("variable", ["LAGFIELD_GRADING", "NBGRADER_EXECUTION"])
def test_under_a_grader_a_wrong_answer_raises(verdict, monkeypatch, variable):
    monkeypatch.setenv(variable, "autograde")
    with pytest.raises(KnownMistake, match="Named"):
        verdict("a = 2", "q.value('a', 1, mistakes={'Named.': 2})")


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ("'2**(n + 2) - 2*(n + 2)'", "✓"),
        ("'4 * 2^n - 2.0*n - 4 + sin(pi*n)'", "✓"),
        ("lf.Recurrence([3, -2], [0, 2], 2).closed_form()", "✓"),
        ("4 * 2 ** (k := __import__('sympy').Symbol('n', integer=True)) - 2 * k - 4", "✓"),
        ("'2**n - n - 1'", "a: Named."),
        ("'4*2**n - 2*n - 4 + n*(n - 1)*(n - 2)'", "first goes wrong at n = 3"),
        ("'4*2**i - 2*i - 4'", "should not depend on i"),
        ("'4*2**n - 2n - 4'", "✓"),
        ("'n(4 - n'", "bracket with no partner"),
        ("'1/2n'", "can be read in two ways"),
        ("'2^2n'", "can be read in two ways"),
        ("'4 @ n'", "cannot be read as a formula"),
        ("['n', 'n']", "should be a single formula, but is a list of 2 formulas"),
        ("'4*pow(2, n) − 2*n − 4 + n² * np.sin(π*n)'", "✓"),
        ("lambda n: 4*2**n - 2*n - 4", "formula in quotes"),
    ],
)
def test_a_formula_passes_in_any_form(verdict, answer, said):
    line = "q.formula('a', '4*2**n - 2*n - 4', mistakes={'Named.': '2**n - n - 1'})"
    assert said in verdict(f"a = {answer}", line)


def test_a_generating_function_passes_in_partial_fractions(verdict):
    line = "q.formula('a', 'z / ((1 - z)*(1 - 2*z))', mistakes={'Named.': '1 / (1 - z)'})"
    assert "✓" in verdict("a = '1/(1 - 2*z) - 1/(1 - z)'", line)
    assert "not the right formula" in verdict("a = '1/(1 - 2*z) + 1/(1 - z)'", line)


OWN = "@lf.individual\ndef own(rng):\n    return {'k': rng.randint(1000)}\n"
TWICE = "k = q.given('own').k; q.value('a', 2 * k, mistakes={'Named.': -1})"


def test_individual_numbers_follow_the_id_and_never_change(verdict):
    assert "own.k = 987\n✓" in verdict(f"student_id = ' Zoé 12'\n{OWN}a = 2 * 987", TWICE)
    assert "✓" in verdict(f"student_id = 'ZOE\u030112'\n{OWN}a = 2 * 987", TWICE)
    assert "✗" in verdict(f"student_id = 'Zoé 13'\n{OWN}a = 2 * 987", TWICE)
    assert "'practice'" in verdict(f"student_id = ''\n{OWN}a = 0", TWICE)


def test_the_check_draws_the_numbers_itself(verdict):
    assert "✗" in verdict(f"{OWN}own.k = 1000; a = 2000", TWICE)
    assert "id has changed" in verdict(f"{OWN}student_id = 7; a = 2 * own.k", TWICE)


DOUBLE = "q.function('f', lambda x: 2 * x, [(3.0,)], mistakes={'Half.': lambda x: x / 2})"


def test_a_function_is_checked_under_a_profiler_which_then_goes_on(verdict):
    def afterwards():
        pass

    with cProfile.Profile() as profile:
        seen = verdict("def f(x): return x + x", DOUBLE)
        afterwards()
    assert "✓" in seen and afterwards.__code__ in [entry.code for entry in profile.getstats()]


def test_the_shared_solver_counts_as_a_method_of_the_library(verdict):
    code = "def f(x): return lf.KernelSystem([[0.5]]).weights([x])[0]"
    assert "f calls KernelSystem" in verdict(code, DOUBLE)


SECRET = "@lf.individual\ndef own(rng):\n    return {'k': 3, '_truth': 12345}\nprint(own)\n"


def test_an_entry_with_an_underscore_is_for_the_check_alone(verdict):
    line = "q.value('a', q.given('own')._truth, mistakes={'Named.': 0})"
    seen = verdict(f"{SECRET}a = 12345", line)
    assert "own.k = 3" in seen and "✓" in seen and "12345" not in seen and "_truth" not in seen


JUDGE = (
    "q.judge('a', lambda a: None if a[0] + a[1] == 1 else 'The sum is not 1.',"
    " mistakes=[(1, 1)], hint='Hint.')"
)


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ("(0, 1)", "✓"),
        ("[3, -2]", "✓"),
        ("(2, 2)", "a: The sum is not 1. Hint."),
        ("1", "a does not have the form that the question asks for. Hint."),
        ("[1]", "does not have the form"),
        ("...", "not answered yet."),
    ],
)
def test_a_judge_takes_any_answer_without_a_fault(verdict, answer, said):
    seen = verdict(f"a = {answer}", JUDGE)
    assert said in seen and ("✓" in seen) == (said == "✓")


@pytest.mark.parametrize(
    "line",
    [
        "q.judge('a', lambda a: None, mistakes=[0])",
        "q.judge('a', lambda a: None if a else 'Zero.', mistakes=[])",
        "q.judge('a', lambda a: a != 1, mistakes=[0])",
    ],
)
def test_a_judge_that_refuses_nothing_or_gives_no_sentence_is_broken(verdict, line):
    with pytest.raises(BrokenCheck):
        verdict("a = 1", line)
