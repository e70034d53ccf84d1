"""Splines, kernels, variograms and kriging.

Chapters 14 to 17, and the map of chapter 22.
"""
