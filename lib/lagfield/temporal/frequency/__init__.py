"""The periodogram, and the short-time Fourier and Gabor transforms.

Chapters 18 and 19.
"""
