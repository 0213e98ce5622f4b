"""Compare the methods on one recording."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from kfgen.comparison.methods import METHODS, MODELS, train_model, train_peer
from kfgen.comparison.scores import MethodScore, accuracy_of
from kfgen.comparison.split import Split, split_signal
from kfgen.errors import InputError
from kfgen.fitting import FASTEST_HZ, OBJECTIVES, SLOWEST_HZ, check_band, plan_device
from kfgen.reading import check_limits, detect_mains, extract_signal
from kfgen.signals import Rhythm, Signal, SpatialFilter, check_reference, describe_rhythm
from kfgen.spatial import Spatial, choose_filter
from kfgen.support import Array, Band, caught_warnings, check_choice
from kfgen_codegen.targets import LIBRARY_SOURCE

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`."""

    methods: dict[str, MethodScore]
    """For each method: `bias_deg`, `csd_deg`, `plv` and `within_45`, their `interval_95`, the same
    at `high_amplitude`, and the `settings` that it ran with."""
    spatial_filter: SpatialFilter
    """What was tracked: `description`, `channels`, `weights` and, where learnt, `pattern`."""
    rhythm: Rhythm
    """`peak_hz`, `peak_snr_db`, `band_snr_db`, and `stable_s`, the times between phase slips."""


def compare(
    raw: mne.io.BaseRaw,
    *,
    spatial: Spatial | None = None,
    band: Band = (8.0, 13.0),
    methods: Sequence[str] = METHODS,
    objective: str = "reference",
    reference: str = "fir",
    mains: int | None = None,
    seed: int = 0,
    holdout: float = 0.5,
) -> Comparison:
    """Score phase estimators on the last `holdout` of a recording, having tuned them on the rest.

    Parameters
    ----------
    raw, spatial, band, objective, reference, mains, seed
        As for `fit`.
    methods
        Any of bank, pink, white, phastimate, phastimate-2018, phastimate-theta, fft, ar, echt,
        peap, sspe, etp and limit.
    holdout
        The share of the recording, at its end, that is kept for scoring.
    """
    _check(raw, band, methods, objective, reference, holdout)
    sfreq, stop = raw.info["sfreq"], max(1, int(raw.n_times * (1 - holdout)))
    with threadpool_limits(1):
        chosen = choose_filter(
            raw,
            spatial or Spatial(),
            band,
            stop_s=stop / sfreq,
            max_channels=LIBRARY_SOURCE.max_channels,
            seed=seed,
        )
        logger.info("signal: %s", chosen.description)
        step = int(np.ceil(sfreq / FASTEST_HZ))
        signal = _thinned(extract_signal(raw, chosen), step)
        split = split_signal(signal, band, stop // step, reference, seed)
        mains = mains or detect_mains(raw, chosen.channels)
        scores = _run(signal, split, methods, objective=objective, reference=reference, mains=mains)
    return Comparison(scores, chosen, describe_rhythm(signal, band))


def _check(
    raw: mne.io.BaseRaw,
    band: Band,
    methods: Sequence[str],
    objective: str,
    reference: str,
    holdout: float,
) -> None:
    if not methods or not set(methods) <= set(METHODS):
        raise InputError(f"methods is {methods!r}; list some of {', '.join(METHODS)}.")
    if not 0 < holdout < 1:
        raise InputError(f"--holdout is {holdout:g}; give a share between 0 and 1, such as 0.5.")
    check_choice("objective", objective, OBJECTIVES)
    check_limits(raw)
    sfreq = raw.info["sfreq"]
    if sfreq < SLOWEST_HZ:
        raise InputError(
            f"methods are compared at the recording's rate, and {sfreq:g} Hz is under the "
            f"firmware's lowest. Record at {SLOWEST_HZ} Hz or more."
        )
    check_reference(sfreq, band, reference)
    check_band(band, sfreq, plan_device("portable", None, min(sfreq, FASTEST_HZ), None, sfreq))


def _thinned(signal: Signal, step: int) -> Signal:
    """Means of `step` samples, for a recording that is faster than the firmware runs."""
    whole = len(signal.uv) // step * step
    uv, good = (values[:whole].reshape(-1, step) for values in (signal.uv, signal.good))
    return Signal(uv.mean(axis=1), signal.sfreq / step, good.min(axis=1))


def _run(
    signal: Signal, split: Split, methods: Sequence[str], **options: Any
) -> dict[str, MethodScore]:
    """Train and score each method. `options` are for `fit`."""
    good = signal.good[: len(split.training.uv)]
    scores = {}
    warnings: list[str] = []
    for name in dict.fromkeys(methods):
        logger.info("running %s", name)
        # Each model's fit would repeat the same warnings.
        with caught_warnings() as caught:
            if name in MODELS:
                trained = train_model(name, split.training, good, **options)
            else:
                trained = train_peer(name, split.training)
            scores[name] = _score(trained.phase(signal.uv, split.at), split, trained.settings)
        warnings += caught
    for warning in dict.fromkeys(warnings):
        logger.warning("%s", warning)
    return scores


def _score(phase: Array, split: Split, settings: str) -> MethodScore:
    errors, amplitude = phase - np.angle(split.truth), np.abs(split.truth)
    high, seed = amplitude >= np.median(amplitude), split.training.seed
    return MethodScore(
        **vars(accuracy_of(errors, split.blocks, seed)),
        high_amplitude=accuracy_of(errors[high], split.blocks[high], seed),
        settings=settings,
    )
