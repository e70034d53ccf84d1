"""A picture does not depend on how the dates of its series are spelt or ordered."""

import numpy as np
import pandas as pd
import pytest

import lagfield as lf

AIR = lf.load("air_passengers")
SPELLINGS = {
    "newest first": AIR[::-1],
    "periods": AIR.to_period("M"),
    "date objects": AIR.set_axis(AIR.index.date)[::-1],
    "text": AIR.set_axis(AIR.index.strftime("%Y-%m-%d")),
}
PICTURES = {
    "series": lf.plot,
    "seasons": lf.plot_seasons,
    "forecast": lambda x: lf.plot(lf.fit_ar(x, 2).forecast(6)),
    "decomposition": lambda x: lf.plot(lf.decompose(x)),
}


def drawn(axes):
    return [line.get_xydata() for ax in np.ravel(axes) for line in ax.lines]


@pytest.mark.parametrize("picture", PICTURES)
def test_the_same_lines_are_drawn(picture):
    expected = drawn(PICTURES[picture](AIR))
    for name, x in SPELLINGS.items():
        for found, line in zip(drawn(PICTURES[picture](x)), expected, strict=True):
            np.testing.assert_allclose(found, line, err_msg=name)


def test_a_dropped_holiday_does_not_shift_the_weekdays():
    days = pd.bdate_range("2021-01-04", periods=40)
    x = pd.Series(days.day_of_week, days, float).drop(days[7])
    weeks = np.array([line[:, 1] for line in drawn(lf.plot_seasons(x, 5))])
    assert np.isnan(weeks).sum() == 1 and np.nanmax(np.abs(weeks - np.arange(5))) == 0
