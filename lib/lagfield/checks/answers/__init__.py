"""Decide whether one answer is right, and say what is wrong with it.

Every sheet's checks use it. Start reading at `question.py`.
"""
