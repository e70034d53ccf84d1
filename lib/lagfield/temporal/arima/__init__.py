"""ARIMA by exact likelihood, its automatic choice, unit-root tests and transfer functions.

Chapters 10, 11 and 13. Start reading at `fit.py`.
"""

from lagfield.temporal.arima.fit import ARIMAFit, fit_arima

__all__ = ["ARIMAFit", "fit_arima"]
