"""What every method starts from: checks on input, the time axis, and the kernel system.

No chapter is about it, but chapters 9, 15 and 17 solve their equations with `KernelSystem`.
"""
