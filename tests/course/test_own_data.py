"""Chapter 22 must work on other files when only its path is changed."""

import runpy
import warnings

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from support import ROOT

import lagfield as lf

CHAPTER = ROOT / "chapters" / "22_your_own_data.ipynb"
SAMPLES = ROOT / "chapters" / "samples"


def run(half, path, **settings):
    """The variables left by the "series" or "sites" half, run alone on this file."""
    cells = {c.id: c.source for c in nbformat.read(CHAPTER, 4).cells if c.cell_type == "code"}
    ids = list(cells)
    end = ids.index("sites-path") if half == "series" else None
    space = {}
    with warnings.catch_warnings(), plt.rc_context(), pytest.MonkeyPatch.context() as patch:
        warnings.simplefilter("ignore", lf.FitWarning)
        warnings.simplefilter("ignore", lf.DataWarning)
        patch.setattr(lf, "explore", draw_once)
        try:
            for name in ["setup", *ids[ids.index(f"{half}-path") : end]]:
                exec(cells[name], space)
                if name == f"{half}-path":
                    space.update({f"{half}_path": path, **settings})
        finally:
            plt.close("all")
    return space


def draw_once(draw, panels=1, **controls):
    draw(plt.subplots(1, panels)[1])


def written(data, folder, index=True):
    data.to_csv(folder / "mine.csv", index=index)
    return folder / "mine.csv"


@pytest.mark.parametrize(
    ("name", "period", "log", "following"),
    [
        ("us_accidental_deaths", 12, False, "1979-01-01"),
        ("nile", 1, False, "1971-01-01"),
        ("us_population", 1, True, "1980-01-01"),  # short, and ten years apart
        ("presidents", 1, False, "1975-01-01"),  # with gaps
    ],
)
def test_the_forecast_adapts_to_the_series(name, period, log, following):
    got = run("series", ROOT / "data" / f"{name}.csv")
    forecast = got["forecast"]
    assert (got["period"], got["use_log"]) == (period, log)
    assert forecast.index[0] == pd.Timestamp(following)
    assert (forecast["lower"] < forecast["forecast"]).all()
    assert (forecast["forecast"] < forecast["upper"]).all()
    assert 0.5 < forecast["forecast"].iloc[0] / got["x"].iloc[-1] < 2


def test_bare_numbers_with_negatives_get_no_logarithm(tmp_path):
    np.savetxt(tmp_path / "bare.txt", np.asarray(lf.load("dem_gbp"))[:80], "%.5f")
    got = run("series", tmp_path / "bare.txt")
    assert (got["period"], got["use_log"], len(got["forecast"].dropna())) == (1, False, 6)


def test_the_hold_out_chooses_nothing_and_a_gap_is_not_scored(tmp_path):
    x = lf.load("nile").astype(float)
    x.iloc[[88, 96]] = np.nan
    before = run("series", written(x, tmp_path))
    naive = np.sqrt(((x.iloc[-6:] - x.iloc[-7]) ** 2).mean())
    assert before["final_test"].loc["naive", "rmse"] == pytest.approx(naive)
    x.iloc[-6:] *= 3
    pd.testing.assert_frame_equal(run("series", written(x, tmp_path))["contest"], before["contest"])


def test_files_that_will_not_do_get_a_reason(tmp_path):
    with pytest.raises(lf.InputError, match="10 values are too few"):
        run("series", written(lf.load("nile").iloc[:10], tmp_path))
    with pytest.raises(lf.InputError, match="Set my_coordinates"):
        run("sites", written(lf.load("topo").set_axis(list("abc"), axis=1), tmp_path, False))


def test_other_names_negatives_repeats_and_holes_in_a_table_of_sites(tmp_path):
    topo = lf.load("topo").set_axis(["Easting (m)", "Northing (m)", "height"], axis=1)
    topo["height"] = topo["height"] - 800.0
    untidy = pd.concat([topo, topo.iloc[:1].assign(height=80.0)], ignore_index=True)
    untidy.loc[5, "height"] = np.nan
    got = run("sites", written(untidy, tmp_path, False))
    assert (len(got["z"]), got["z"].iloc[0], got["map_log"], got["degrees"]) == (51, 75, 0, 0)
    rmse = got["scores"]["rmse"]
    assert rmse[got["best"]] < 0.5 * rmse["mean of the others"]
    assert (got["maps"]["lower"] < got["maps"]["upper"]).all()


def test_degrees_give_back_the_distances_of_the_national_grid():
    got = run("sites", SAMPLES / "soil.csv")
    metres = pdist(lf.load("meuse").dropna(subset="om")[["x", "y"]])
    np.testing.assert_allclose(1000 * pdist(got["coords"]), metres, rtol=0.005, atol=2)


@pytest.mark.parametrize("name", ["earnings", "deaths", "soil"])
def test_a_sample_is_what_its_script_writes_and_names_its_source(name):
    text = (SAMPLES / f"{name}.csv").read_text(encoding="cp1252")
    assert text.splitlines() == runpy.run_path(str(SAMPLES / "make.py"))[name]()
    assert "Source : " in text
