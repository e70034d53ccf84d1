"""Points, new samples and labels, as Python sees them."""

import ipywidgets
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagfield as lf
from lagfield.display.controls import choices, kind, position


def recording(seen):
    def draw(ax, **settings):
        seen.append(settings)
        ax.set(xlim=(-1, 1.2), ylim=(0, 4))

    return draw


@pytest.fixture
def as_for_a_reader(monkeypatch):
    monkeypatch.delenv("LAGFIELD_TEST_WIDGETS")


def test_under_test_points_visit_the_corners_and_a_button_other_seeds():
    seen = []
    several = lf.Points([(0, 1), (1, 1)], fewest=0, most=5, move="x")
    lf.explore(recording(seen), p=lf.Point(0, 1, step=0.5), q=several, seed=lf.NewSample(3))
    assert {each["p"] for each in seen} == {(0, 1), (-1, 0), (-1, 4), (1, 0), (1, 4)}
    assert {each["q"].shape for each in seen} == {(0, 2), (2, 2), (5, 2)}
    every = np.concatenate([each["q"] for each in seen])
    assert set(every[:, 1]) == {1} and (every[:, 0].min(), every[:, 0].max()) == (-1, 1.2)
    assert {each["seed"] for each in seen} == {3, 4, 5}


def test_under_test_a_bug_in_a_corner_is_an_error():
    def draw(ax, p):
        ax.set(xlim=(0, 1), ylim=(0, 1), title=1 / p[0])

    with pytest.raises(ZeroDivisionError):
        lf.explore(draw, p=lf.Point(0.5, 0.5))


@pytest.mark.usefixtures("as_for_a_reader")
def test_points_stay_on_their_panel_and_belong_to_one_widget():
    seen, given = [], lf.Point(0, 1)
    explorer = lf.explore(recording(seen), p=given, q=given)
    explorer.move("p", [(7, -3)])
    assert seen[-1] == {"p": (1.2, 0), "q": (0, 1)} and given.value == (0, 1)
    with pytest.raises(lf.InputError, match="finite"):
        explorer.move("p", [(np.nan, 0)])


@pytest.mark.usefixtures("as_for_a_reader")
def test_draw_may_change_its_array_of_points():
    def draw(ax, q):
        q.sort(axis=0)

    explorer = lf.explore(draw, q=lf.Points([(1, 0), (0, 1)]))
    assert_allclose(explorer.controls["q"].value, [(1, 0), (0, 1)])


@pytest.mark.usefixtures("as_for_a_reader")
@pytest.mark.parametrize("axes", [{"aspect": "equal"}, {"xscale": "log", "ylim": (9, 1)}])
def test_a_panels_box_says_where_a_position_is_painted(axes):
    def draw(panels, p):
        if p[0] > 8.9:
            raise lf.InputError("Too far.")
        panels[1].plot(*p, "s", color="#00ff00")
        panels[1].set(**{"xlim": (1, 9), "ylim": (1, 9), **axes})

    explorer = lf.explore(draw, panels=2, p=lf.Point(2, 2, panel=1))
    panel = explorer.panels[1]
    frame = explorer.frame({"p": panel.to_data(0.3, 0.8)})
    ys, xs = np.nonzero((np.asarray(frame.image) == (0, 255, 0)).all(axis=2))
    left, top, width, height = panel.box
    assert_allclose(
        [xs.mean() / 2, ys.mean() / 2], [left + 0.3 * width, top + 0.2 * height], atol=1
    )
    refused = explorer.frame({"p": (9, 9)})
    assert refused.image is None and "Too far." in refused.sentence
    assert explorer.settings == {"p": (2, 2)} and not explorer.sentence


@pytest.mark.usefixtures("as_for_a_reader")
def test_labels():
    def labels(*names, **others):
        return list(
            lf.explore(recording([]), **dict.fromkeys(names, (0, 1)), **others).labels.values()
        )

    names = "phi", "phi1", "theta_12", "Theta", "lambda_", "philosophy", "sigma2"
    assert labels(*names) == ["φ", "φ₁", "θ₁₂", "Θ", "λ", "philosophy", "sigma2"]
    assert labels("sigma1", "sigma2") == ["σ₁", "σ₂"]
    own = ipywidgets.IntSlider(description="mine")
    assert labels(a=own, p=lf.Point(0, 1, label="root")) == ["mine", "root"]
    explorer = lf.explore(lambda ax, phi, n: None, phi=(0, 1), n=own, labels={"n": "length"})
    assert [each.description for each in explorer.controls.values()] == ["φ", "length"]


@pytest.mark.parametrize("control", [True, ["a", "b"], {"short": "a", "long": "b"}])
def test_a_control_called_labels_is_still_a_control(control):
    for draw in (lambda ax, labels: None, recording([])):
        assert list(lf.explore(draw, labels=control).controls) == ["labels"]


@pytest.mark.parametrize(
    ("control", "expected", "values", "start"),
    [
        ((0.0, 0.3, 0.1), "slider", [0, 0.1, 0.2, 0.3], 1),
        ({"a": 5, "b": 3}, "menu", [5, 3], 0),
        (True, "tick", [False, True], 1),
        (lf.NewSample(4), "sample", list(range(4, 16)), 0),
    ],
)
def test_the_choices_of_a_control(control, expected, values, start):
    built = lf.explore(recording([]), k=control).controls["k"]
    assert (kind(built), position(built)) == (expected, start)
    assert [value for _, value in choices(built)] == values


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lf.Point("a", 1), "x must be a finite number"),
        (lambda: lf.Point(0, 1, step=0), "step must be a finite number above 0"),
        (lambda: lf.Point(0, 1, label=3), "label must be text"),
        (lambda: lf.Points([1, 2]), "pairs of finite numbers"),
        (lambda: lf.Points([(1, 2), (3,)]), "pairs of finite numbers"),
        (lambda: lf.Points([(0, 1)], fewest=2), "there are 1"),
        (lambda: lf.Points([(0, 1)], move="z"), "move must be one of"),
        (lambda: lf.NewSample(-1), "first must be a whole number"),
        (lambda: lf.explore(recording([]), p=lf.NewSample), r"lf.NewSample\(\)"),
        (lambda: lf.explore(recording([]), p=lf.Point(0, 1, panel=1)), "from 0 to 0"),
        (lambda: lf.explore(recording([]), p=lf.Point(5, 1)), "outside its panel"),
        (lambda: lf.explore(lambda ax, p: ax.set_xscale("symlog"), p=lf.Point(0, 0)), "linear or"),
        (lambda: lf.explore(lambda ax, k: None, k=(0, 1), labels={"j": "x"}), r"controls \['k'\]"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(lf.InputError, match=message):
        make()
