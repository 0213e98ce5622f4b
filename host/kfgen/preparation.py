"""What a fit takes from a recording: the device that made it, one signal, and a description."""

import logging
from dataclasses import replace

import numpy as np
from mne.io import BaseRaw

from kfgen import parts
from kfgen.arrays import Band
from kfgen.planning import (
    check_length,
    plan_device,
)
from kfgen.provenance import recorded_by
from kfgen.reading import (
    extract_signal,
    usable_channels,
)
from kfgen.signal import Signal, SpatialFilter
from kfgen.spatial import Spatial, choose_filter
from kfgen.synthetic import LABEL
from kfgen_codegen.targets import TARGETS

_log = logging.getLogger(__name__)


def device_for(
    raw: BaseRaw, target: str | None, source: str | None, rate: float | None, lead_ms: float | None
) -> parts.Device:
    """A recording made through a board says how that board is set up and wired."""
    origin = recorded_by(raw)
    inputs: tuple[str, ...] = ()
    target = target or (origin.target if origin else "portable")
    if origin and target in TARGETS and TARGETS[target].board and source in (None, origin.source):
        source, rate, inputs = (
            origin.source,
            origin.rate_hz if rate is None else rate,
            origin.inputs,
        )
    return replace(plan_device(target, source, rate, lead_ms, raw.info["sfreq"]), inputs=inputs)


def signal_from(
    raw: BaseRaw, spatial: Spatial, band: Band, room: int, seed: int, holdout: float
) -> tuple[SpatialFilter, Signal, int]:
    """The filter, its output, and the first sample that the fit may not see."""
    sfreq, stop = raw.info["sfreq"], round(raw.n_times * (1 - holdout))
    for last_try in (False, True):
        chosen = choose_filter(
            raw, spatial, band, stop_s=stop / sfreq, max_channels=room, seed=seed
        )
        signal = extract_signal(raw, chosen)
        check_length(signal, band, scored=holdout > 0)
        good = np.flatnonzero(signal.good)
        if last_try or holdout / 2 <= np.mean(good >= stop) <= 2 * holdout:
            break
        # One end is mostly padding or artefact, so divide the clean samples instead.
        stop = int(np.quantile(good, 1 - holdout))
    _log.info("signal: %s", chosen.description)
    return chosen, signal, stop


def describe_recording(raw: BaseRaw, signal: Signal, stop: int) -> parts.Recording:
    origin = recorded_by(raw)
    return parts.Recording(
        sha256=signal.sha256(),
        sfreq=float(signal.sfreq),
        duration_s=len(signal.uv) / signal.sfreq,
        fitted_s=stop / signal.sfreq,
        channels=tuple(raw.ch_names),
        eeg_channels=tuple(usable_channels(raw)),
        synthetic=raw.info["description"] == LABEL or bool(origin and origin.modelled),
    )
