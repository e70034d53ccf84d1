"""Series of curves: their principal components, and their autoregression.

Chapter 21.
"""

from lagfield.temporal.curves.components import Components, cut_curves, fpca, score_curves

__all__ = ["Components", "cut_curves", "fpca", "score_curves"]
