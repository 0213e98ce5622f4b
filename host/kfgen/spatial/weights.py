"""Filters that the user brings: one set of weights, or the average of several."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import mne
import numpy as np

from kfgen.errors import InputError
from kfgen.reading import match_channel, read_weights, signal_channels
from kfgen.signals import SpatialFilter
from kfgen.spatial.settings import Weights


def weights_filter(raw: mne.io.BaseRaw, weights: Weights | Sequence[Weights]) -> SpatialFilter:
    sources = [weights] if isinstance(weights, str | PathLike | Mapping) else list(weights)
    if not sources:
        raise InputError("weights is empty. Give a file or a {channel: weight} mapping.")
    names = signal_channels(raw)
    filters = [_matched(source, names) for source in sources]
    if len(filters) == 1:
        chosen, description = filters[0], _title(sources[0])
    else:
        chosen, description = average_weights(filters), f"the average of {len(filters)} filters"
    return SpatialFilter(
        kind="weights",
        channels=tuple(chosen),
        weights=tuple(chosen.values()),
        description=f"{description}, on {len(chosen)} channels",
    )


def average_weights(filters: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Average channel by channel; a channel that a filter lacks counts as zero.

    Every filter is first brought to the mean length, so that no participant outweighs another.
    """
    channels = list(dict.fromkeys(name for weights in filters for name in weights))
    table = np.array([[weights.get(name, 0.0) for name in channels] for weights in filters])
    lengths = np.linalg.norm(table, axis=1, keepdims=True)
    mean = np.mean(table / lengths, axis=0)
    if np.linalg.norm(mean) < 1e-3:
        raise InputError("these filters cancel each other. Check that their signs agree.")
    return {n: float(w) for n, w in zip(channels, mean * lengths.mean(), strict=True) if w}


def _title(source: Weights) -> str:
    return "the given weights" if isinstance(source, Mapping) else f"weights {Path(source).name}"


def _matched(source: Weights, names: Sequence[str]) -> dict[str, float]:
    """The non-zero weights, under the recording's spelling of each channel."""
    given = source if isinstance(source, Mapping) else read_weights(Path(source))
    matched: dict[str, float] = {}
    for name, weight in given.items():
        if not isinstance(weight, int | float | np.number) or not np.isfinite(weight):
            raise InputError(f"{_title(source)}: {name} has weight {weight!r}. Give a number.")
        if weight:
            channel = match_channel(name, names)
            if channel in matched:
                raise InputError(f"{_title(source)}: {channel} appears twice. Keep one.")
            matched[channel] = float(weight)
    if not matched:
        raise InputError(f"{_title(source)}: every weight is zero. Give one that is not.")
    return matched
