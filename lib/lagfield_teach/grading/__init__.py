"""Run submissions, mark them, and write the tables and the feedback.

The commands `grade` and `check`. Start reading at `batch.py`.
"""
