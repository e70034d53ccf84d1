"""Time fit_arima, standard errors included, against R, statsforecast and statsmodels."""

from timing import compare, growth, r_seconds, seconds  # isort: skip

from functools import partial
from typing import Any

import numpy as np
from statsforecast.arima import arima
from statsmodels.tsa.arima.model import ARIMA

import lagfield as lf

AIR = np.log(lf.load("air_passengers"))
MODEL = lf.ARMA([1.2, -0.5], [0.4])


def race(title: str, x: Any, order: tuple[int, ...], seasonal: tuple[int, ...]) -> None:
    values, period = np.asarray(x), 12 * any(seasonal)
    in_r = f"x <- ts(c({','.join(map(str, values))}), frequency = 12)".replace(",", ",\n")
    season = {"order": seasonal, "period": max(period, 1)}
    model = partial(ARIMA, values, order=order, seasonal_order=(*seasonal, period))
    peers = {
        "R": (r_seconds(f"arima(x, c{order}, c{seasonal})", in_r, batch=2), 3.0),
        "statsforecast": (seconds(lambda: arima(values, order, season, method="CSS-ML")), 3.0),
        "statsmodels": (seconds(lambda: model().fit().bse, 3), 20.0),
    }
    compare(title, seconds(lambda: lf.fit_arima(x, order, seasonal), 20), peers)


if __name__ == "__main__":
    race("The airline model", AIR, (0, 1, 1), (0, 1, 1))
    race("co2, (1,1,1)(0,1,1)", lf.load("co2"), (1, 1, 1), (0, 1, 1))
    race("ARMA(2,1), 10,000 points", MODEL.simulate(10_000, rng=1), (2, 0, 1), (0, 0, 0))
    growth(
        "ARMA(2,1)",
        lambda n: partial(lf.fit_arima, MODEL.simulate(n, rng=1), (2, 0, 1)),
        [10_000, 100_000, 1_000_000],
    )
