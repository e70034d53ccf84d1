"""Trend, correlations, filters, decomposition, and tests for noise.

Chapters 1, 2 and 5.
"""
