"""The self-contained page that says whether a fit is good enough to use."""

from kfgen.report.page import render_report

__all__ = ["render_report"]
