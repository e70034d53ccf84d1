"""Make the sheets from the solutions, and store a notebook's outputs.

The commands `build` and `refresh`.
"""
