"""Time series, in the order of the book: chapters 1 to 13, and 18 to 21.

Arrays go in and frozen results come out. Nothing here draws, or knows of Jupyter.
"""
