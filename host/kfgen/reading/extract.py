"""Reduce a recording to one signal, and mark the samples that cannot be trusted."""

import logging
from collections.abc import Sequence

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.artefacts import FLAT_S, cover, find_gross, find_jumps, find_stuck
from kfgen.reading.blocks import iter_blocks
from kfgen.reading.channels.health import dead_channels
from kfgen.reading.limits import check_limits
from kfgen.reading.markers.annotations import bad_channels, bad_stretches, find_boundaries
from kfgen.reading.survey import bridge, survey_channels
from kfgen.reading.units import check_amplitude
from kfgen.signals import Signal, SpatialFilter
from kfgen.support import Array

_log = logging.getLogger(__name__)

_BOUNDARY_MARGIN_S = 0.1


def extract_signal(raw: BaseRaw, spatial: SpatialFilter, span: range | None = None) -> Signal:
    """Return the weighted sum of channels, with offset and mains left in.

    `span` limits it to those samples of the recording.

    Each stretch that is not `good` is replaced by a straight line, so that it does not ring
    through a filter into its neighbours.
    """
    check_limits(raw)
    weights = {name: w for name, w in zip(spatial.channels, spatial.weights, strict=True) if w}
    _check_channels(raw, list(weights))
    span = span or range(raw.n_times)
    uv, stuck = _weighted_sum(raw, weights, span)
    faults, sfreq = leave_out(raw, spatial, uv, stuck, first=span.start), raw.info["sfreq"]
    bad = np.any(list(faults.values()), axis=0)
    causes = ", ".join(f"{k} {m.sum() / sfreq:.3g} s" for k, m in faults.items() if m.any())
    if bad.all():
        raise InputError(f"no part of the recording can be used: {causes}. Choose other channels.")
    if bad.any():
        level = logging.WARNING if bad.mean() > 0.25 else logging.INFO
        _log.log(level, "left out %.1f%% of the recording: %s", 100 * bad.mean(), causes)
    return Signal(uv, sfreq, ~bad)


def leave_out(
    raw: BaseRaw, spatial: SpatialFilter, uv: Array, stuck: Array, step: int = 1, first: int = 0
) -> dict[str, Array]:
    """Bridge what cannot be trusted in `uv`, and return a mask for each cause.

    `uv` has one value for every `step` samples of the recording, from sample `first` on.
    """
    marked = marked_bad(raw, spatial.channels, len(uv), step, first)
    faults = {"lost samples": np.isnan(uv), "flat or railed": stuck, **marked}
    sfreq, gain = raw.info["sfreq"] / step, float(np.linalg.norm(spatial.weights))
    bad = np.any(list(faults.values()), axis=0)
    bridge(uv, bad)
    for cause, find in (("stimulation or jumps", find_jumps), ("gross artefacts", find_gross)):
        if not bad.all():
            faults[cause] = find(uv, sfreq, ~bad, gain) & ~bad
            bad |= faults[cause]
            bridge(uv, bad)
    return faults


def _check_channels(raw: BaseRaw, channels: list[str]) -> None:
    if not channels:
        raise InputError("every spatial weight is zero. Give at least one channel a weight.")
    seen = survey_channels(raw, channels)
    if dead := dead_channels(channels, seen):
        states = ", ".join(f"{name!r} is {state}" for name, state in dead.items())
        raise InputError(
            f"channel {states} for most of the recording. Check the electrode, or leave it out: "
            "`kfgen info` shows which channels work."
        )
    check_amplitude(seen.typical_uv)
    for name in bad_channels(raw):
        if name in channels:
            _log.warning("using channel %r, which the recording marks as bad", name)


def _weighted_sum(raw: BaseRaw, weights: dict[str, float], span: range) -> tuple[Array, Array]:
    """Return the sum, and where any of its channels is stuck."""
    sfreq, vector = raw.info["sfreq"], np.array(list(weights.values()))
    uv, stuck = np.empty(len(span)), np.zeros(len(span), bool)
    # Each block is searched together with the end of the one before, for stretches that span both.
    tail, start = np.empty((len(weights), 0)), 0
    for block in iter_blocks(raw, list(weights), span=span):
        stop = start + block.shape[1]
        uv[start:stop] = vector @ block
        for before, row in zip(tail, block, strict=True):
            stuck[start - len(before) : stop] |= find_stuck(np.concatenate([before, row]), sfreq)
        tail, start = block[:, -round(FLAT_S * sfreq) :].copy(), stop
    return uv, stuck


def marked_bad(
    raw: BaseRaw, channels: Sequence[str], length: int, step: int, first: int = 0
) -> dict[str, Array]:
    """Return masks of what the annotations rule out for these channels."""
    starts, stops = (bad_stretches(raw, channels).T - first) // step
    at = (find_boundaries(raw) - first) // step
    margin = round(_BOUNDARY_MARGIN_S * raw.info["sfreq"] / step)
    return {
        "BAD annotations": cover(length, starts, np.maximum(stops, starts + 1)),
        "boundaries": cover(length, at - margin, at + margin),
    }
