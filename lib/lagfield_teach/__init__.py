"""What only the `lagfield` command runs: building sheets, grading and publishing.

It imports `lagfield`, and no notebook imports it.
"""
