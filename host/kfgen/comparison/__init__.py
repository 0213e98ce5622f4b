"""Score kfgen's models and the rival methods on data that none of them has seen."""

from kfgen.comparison.recording import Comparison, compare

__all__ = ["Comparison", "compare"]
