"""ARCH and GARCH models, and their fit by quasi-maximum likelihood.

Chapter 20.
"""
