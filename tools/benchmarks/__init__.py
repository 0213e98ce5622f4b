"""Measure the figures of the manual. Run each as `python -m tools.benchmarks.NAME`."""
