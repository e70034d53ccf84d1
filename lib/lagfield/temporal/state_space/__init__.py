"""State-space models: the Kalman filter and smoother, and their likelihood.

Chapter 12.
"""
