"""The course's data sets, and the readers of your own files.

Every chapter loads data; chapter 22 reads files.
"""
