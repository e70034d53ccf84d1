"""`python -m lagfield`, for when the `lagfield` command is not on the path."""

from lagfield_teach.cli import main

raise SystemExit(main())
