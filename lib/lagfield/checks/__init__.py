"""What a sheet calls: its checks, its individual numbers, its tally, and your progress.

Chapter 0 shows them at work. Start reading at `sheet.py`.
"""
