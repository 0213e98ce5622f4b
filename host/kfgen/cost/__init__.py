"""What a tracker costs on its target: instructions a sample, and memory."""

from kfgen.cost.measure import Cost, measure_cost

__all__ = ["Cost", "measure_cost"]
