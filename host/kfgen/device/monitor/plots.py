"""Lines and bars made of characters."""

import numpy as np

from kfgen.support import Array

_BRAILLE = 0x2800
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_BARS, _PLAIN_BARS = " ▁▂▃▄▅▆▇█", "  ...::##"


def line_plot(x: Array, y: Array, columns: int, rows: int, plain: bool = False) -> list[str]:
    """Both run from 0 to 1. Neighbours are joined unless they are over half the height apart."""
    dots = np.zeros((4 * rows, 2 * columns), bool)
    share = np.linspace(0, 1, 8, endpoint=False)
    joined = np.flatnonzero((np.abs(np.diff(y)) < 0.5) & (np.diff(x) < 0.02))
    x, y = (
        np.append(each, each[joined, None] + np.diff(each)[joined, None] * share) for each in (x, y)
    )
    down, across = (
        np.rint(each.clip(0, 1) * (size - 1)).astype(int)
        for each, size in zip((1 - y, x), dots.shape, strict=True)
    )
    dots[down, across] = True
    cells = np.einsum("ridj,ij->rd", dots.reshape(rows, 4, columns, 2), _DOTS)
    return [
        "".join(" " if not cell else "*" if plain else chr(_BRAILLE + cell) for cell in row)
        for row in cells
    ]


def bar_chart(counts: Array, bar_width: int, rows: int, plain: bool = False) -> list[str]:
    """The tallest bar fills the rows."""
    eighths = np.ceil(8 * rows * counts / max(counts.max(), 1)).astype(int)
    marks = _PLAIN_BARS if plain else _BARS
    return [
        "".join(marks[level] * bar_width for level in np.clip(eighths - 8 * row, 0, 8))
        for row in reversed(range(rows))
    ]
