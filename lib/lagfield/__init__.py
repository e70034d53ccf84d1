"""Lagfield: time series, splines and kriging. Import it as ``import lagfield as lf``."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from lagfield._system import KernelSystem
from lagfield._validate import DataWarning, FitWarning, InputError
from lagfield.homework.individual import individual
from lagfield.io.datasets import datasets, load
from lagfield.io.readers import read_series, read_table
from lagfield.spatial.covariance import Covariance
from lagfield.spatial.fitting import fit_covariance
from lagfield.spatial.kernels import inverse_distance, kernel_regression
from lagfield.spatial.kriging import Kriging, krige
from lagfield.spatial.radial import hermite_birkhoff, radial_interpolant
from lagfield.spatial.splines import natural_spline, regression_spline, smoothing_spline
from lagfield.spatial.variogram import variogram, variogram_cloud
from lagfield.temporal.arh import fit_arh, fit_curve_kernel, simulate_arh
from lagfield.temporal.arima import fit_arima
from lagfield.temporal.arma import ARMA
from lagfield.temporal.autoregression import fit_ar, select_ar
from lagfield.temporal.correlation import acf, acvf, ccf, durbin_levinson, pacf
from lagfield.temporal.curves import cut_curves, fpca, score_curves
from lagfield.temporal.decomposition import decompose
from lagfield.temporal.evaluation import backtest
from lagfield.temporal.filters import B, LagPolynomial, design_filter, moving_average
from lagfield.temporal.gabor import GaborFrame, stft
from lagfield.temporal.garch import GARCH, arch_test
from lagfield.temporal.garch_fit import fit_garch
from lagfield.temporal.kalman import StateSpace
from lagfield.temporal.kalman_fit import fit_local_level, fit_state_space
from lagfield.temporal.prediction import best_predictor, innovations
from lagfield.temporal.selection import select_arima
from lagfield.temporal.smoothing import double_smoothing, holt_winters
from lagfield.temporal.spectra import periodogram
from lagfield.temporal.transfer import fit_transfer, prewhiten
from lagfield.temporal.trend import fit_trend
from lagfield.temporal.unitroot import adf, kpss, phillips_perron
from lagfield.temporal.whiteness import box_pierce, ljung_box, turning_points

if _TYPE_CHECKING:
    from lagfield.display.controls import NewSample
    from lagfield.display.maps import plot_map
    from lagfield.display.points import Point, Points
    from lagfield.display.results import plot, plot_roots
    from lagfield.display.series import plot_lags, plot_qq, plot_seasons
    from lagfield.display.style import use_style
    from lagfield.display.widgets import explore
    from lagfield.homework.checks import check, check_answer, open_sheet, tally
    from lagfield.homework.progress import progress
    from lagfield.temporal.recurrences import Recurrence, find_recurrence

# Imported at first use, so that a fit loads neither matplotlib, Jupyter nor SymPy.
_LATER = {
    "NewSample": "display.controls",
    "Point": "display.points",
    "Points": "display.points",
    "Recurrence": "temporal.recurrences",
    "check": "homework.checks",
    "check_answer": "homework.checks",
    "explore": "display.widgets",
    "find_recurrence": "temporal.recurrences",
    "open_sheet": "homework.checks",
    "plot": "display.results",
    "plot_lags": "display.series",
    "plot_map": "display.maps",
    "plot_qq": "display.series",
    "plot_roots": "display.results",
    "plot_seasons": "display.series",
    "progress": "homework.progress",
    "tally": "homework.checks",
    "use_style": "display.style",
}

__all__ = sorted(
    {name for name in globals() if not name.startswith("_")}
    - {"homework", "io", "spatial", "temporal"}
    | set(_LATER)
)


def __getattr__(name: str) -> _Any:
    if name not in _LATER:
        raise AttributeError(f"module 'lagfield' has no attribute {name!r}")
    return getattr(_import_module(f"lagfield.{_LATER[name]}"), name)


def __dir__() -> list[str]:
    return __all__
