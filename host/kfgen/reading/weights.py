"""Spatial weights from a table of channel and weight."""

from pathlib import Path

from kfgen.reading.tables import read_table


def read_weights(path: Path) -> dict[str, float]:
    """Return each channel's weight, in the file's order."""
    return {name: float(weight) for name, weight in read_table(path).rows if weight != "weight"}
