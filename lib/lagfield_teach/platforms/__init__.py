"""The files that come from a learning platform or a spreadsheet, and go back to one.

The command `grade` uses them.
"""
