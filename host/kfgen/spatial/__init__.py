"""Reduce a recording's channels to the one signal that the tracker follows."""

from kfgen.spatial.choice import Spatial
from kfgen.spatial.choose import choose_filter
from kfgen.spatial.montage import positions_2d

__all__ = ["Spatial", "choose_filter", "positions_2d"]
