"""Lagfield: time series, splines and kriging. Import it as ``import lagfield as lf``."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from lagfield import moved
from lagfield.checks.individual import individual
from lagfield.core.kernel_system import KernelSystem
from lagfield.core.validation import DataWarning, FitWarning, InputError
from lagfield.io.datasets import datasets, load
from lagfield.io.readers import read_series, read_table
from lagfield.spatial.covariance import Covariance
from lagfield.spatial.fitting import fit_covariance
from lagfield.spatial.kernels import inverse_distance, kernel_regression
from lagfield.spatial.kriging import Kriging, krige
from lagfield.spatial.radial import hermite_birkhoff, radial_interpolant
from lagfield.spatial.splines import natural_spline, regression_spline, smoothing_spline
from lagfield.spatial.variogram import variogram, variogram_cloud
from lagfield.temporal.arima.fit import fit_arima
from lagfield.temporal.arima.selection import select_arima
from lagfield.temporal.arima.transfer import fit_transfer, prewhiten
from lagfield.temporal.arima.unitroot import adf, kpss, phillips_perron
from lagfield.temporal.curves.arh import fit_arh, fit_curve_kernel, simulate_arh
from lagfield.temporal.curves.components import cut_curves, fpca, score_curves
from lagfield.temporal.describe.correlation import acf, acvf, ccf, durbin_levinson, pacf
from lagfield.temporal.describe.decomposition import decompose
from lagfield.temporal.describe.filters import B, LagPolynomial, design_filter, moving_average
from lagfield.temporal.describe.trend import fit_trend
from lagfield.temporal.describe.whiteness import box_pierce, ljung_box, turning_points
from lagfield.temporal.frequency.gabor import GaborFrame, stft
from lagfield.temporal.frequency.spectra import periodogram
from lagfield.temporal.linear.arma import ARMA
from lagfield.temporal.linear.autoregression import fit_ar, select_ar
from lagfield.temporal.linear.prediction import best_predictor, innovations
from lagfield.temporal.smoothing.evaluation import backtest
from lagfield.temporal.smoothing.exponential import double_smoothing, holt_winters
from lagfield.temporal.state_space.fit import fit_local_level, fit_state_space
from lagfield.temporal.state_space.kalman import StateSpace
from lagfield.temporal.volatility.fit import fit_garch
from lagfield.temporal.volatility.garch import GARCH, arch_test

if _TYPE_CHECKING:
    from lagfield.checks.progress import progress
    from lagfield.checks.sheet import check, check_answer, open_sheet, tally
    from lagfield.display.controls import NewSample
    from lagfield.display.maps import plot_map
    from lagfield.display.points import Point, Points
    from lagfield.display.results import plot, plot_roots
    from lagfield.display.series import plot_lags, plot_qq, plot_seasons
    from lagfield.display.style import use_style
    from lagfield.display.widgets import explore
    from lagfield.temporal.linear.recurrences import Recurrence, find_recurrence

# Imported at first use, so that a fit loads neither matplotlib, Jupyter nor SymPy.
LATER = {
    "NewSample": "display.controls",
    "Point": "display.points",
    "Points": "display.points",
    "Recurrence": "temporal.linear.recurrences",
    "check": "checks.sheet",
    "check_answer": "checks.sheet",
    "explore": "display.widgets",
    "find_recurrence": "temporal.linear.recurrences",
    "open_sheet": "checks.sheet",
    "plot": "display.results",
    "plot_lags": "display.series",
    "plot_map": "display.maps",
    "plot_qq": "display.series",
    "plot_roots": "display.results",
    "plot_seasons": "display.series",
    "progress": "checks.progress",
    "tally": "checks.sheet",
    "use_style": "display.style",
}

__all__ = sorted(
    {name for name in globals() if not name.startswith("_")}
    - {"checks", "core", "io", "moved", "LATER", "spatial", "temporal"}
    | set(LATER)
)


def __getattr__(name: str) -> _Any:
    if name not in LATER:
        raise AttributeError(f"module 'lagfield' has no attribute {name!r}")
    return getattr(_import_module(f"lagfield.{LATER[name]}"), name)


def __dir__() -> list[str]:
    return __all__
