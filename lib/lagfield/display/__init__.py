"""Plots and widgets, for every chapter.

Importing a module of pictures registers them with `lf.plot`.
"""

from lagfield.display import maps, models, signals, smoothing  # noqa: F401
