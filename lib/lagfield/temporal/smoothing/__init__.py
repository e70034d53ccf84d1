"""Exponential smoothing, and the scoring of forecasts on unseen values.

Chapter 4, and the contests of chapters 11 and 22.
"""

from lagfield.temporal.smoothing.exponential import SmoothingFit, double_smoothing, holt_winters

__all__ = ["SmoothingFit", "double_smoothing", "holt_winters"]
