"""Recurrences, ARMA models, fitted autoregressions, and best linear prediction.

Chapters 3 and 6 to 9.
"""
