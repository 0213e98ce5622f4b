"""Repeat the papers' experiments. `python -m tools.reproduce --help` says how."""
