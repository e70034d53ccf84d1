"""The bundled data sets and their provenance."""

import pandas as pd
import pytest
from support import ROOT

import lagfield as lf


def test_every_file_is_catalogued_made_and_credited():
    names = {path.stem for path in (ROOT / "data").glob("*.csv")}
    assert names == set(lf.datasets().index)
    for name in names:
        assert f"| `{name}` |" in (ROOT / "data/README.md").read_text(encoding="utf-8")
        assert f'"{name}":' in (ROOT / "data/make.py").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("air_passengers", "1949-01", "1960-12"),
        ("sunspots", "1700", "1988"),
        ("us_population", "1790", "1970"),
        ("presidents", "1945-01", "1974-10"),
        ("soi_recruitment", "1950-01", "1987-09"),
        ("electricity", "2014", "2014-12-31 23:30"),
        ("nyc_weather", "2013", "2013-12-30 23:00"),
    ],
)
def test_dates(name, first, last):
    index = lf.load(name).index
    assert (index[0], index[-1]) == (pd.Timestamp(first), pd.Timestamp(last))
    assert index.freq is not None


def test_the_weather_keeps_its_gaps_and_has_no_absurd_wind():
    weather = lf.load("nyc_weather")
    assert weather["temperature"].isna().sum() == 30
    assert weather["wind"].max() < 25
    assert weather.groupby(weather.index.hour)["temperature"].mean().idxmax() in (13, 14, 15)


def test_each_load_is_a_fresh_copy():
    x = lf.load("nile")
    x.iloc[0] = 0
    assert lf.load("nile").iloc[0] == 1120
