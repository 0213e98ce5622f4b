"""Compare the methods on one recording."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from kfgen.arrays import Array, Band
from kfgen.comparison.methods import METHODS, MODELS, train_model, train_peer
from kfgen.comparison.scores import MethodScore, accuracy_of
from kfgen.comparison.split import Split, split_signal
from kfgen.errors import InputError
from kfgen.reading import check_limits, detect_mains, extract_signal
from kfgen.reference import check_reference
from kfgen.rhythm import Rhythm, describe_rhythm
from kfgen.signal import SpatialFilter
from kfgen.spatial import Spatial, choose_filter

logger = logging.getLogger(__name__)

_MOST_CHANNELS = 128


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

    `band` is in Hz. `methods` are any of bank, pink, white, phastimate, phastimate-2018,
    phastimate-theta, fft, ar, echt and limit. The other parameters are those of `fit`.
    """
    if not methods or not set(methods) <= set(METHODS):
        raise InputError(f"methods is {methods!r}; list some of {', '.join(METHODS)}.")
    if not 0 < holdout < 1:
        raise InputError(f"--holdout is {holdout:g}; give a share between 0 and 1, such as 0.5.")
    check_limits(raw)
    sfreq, stop = raw.info["sfreq"], max(1, int(raw.n_times * (1 - holdout)))
    check_reference(sfreq, band, reference)
    chosen = choose_filter(
        raw, spatial or Spatial(), band, stop_s=stop / sfreq, max_channels=_MOST_CHANNELS, seed=seed
    )
    logger.info("tracking %s", chosen.description)
    signal = extract_signal(raw, chosen)
    split = split_signal(signal, band, stop, reference, seed)
    mains = mains or detect_mains(raw, chosen.channels)

    scores = {}
    for name in dict.fromkeys(methods):
        logger.info("running %s", name)
        if name in MODELS:
            good = signal.good[:stop]
            trained = train_model(
                name, split.training, good, objective=objective, reference=reference, mains=mains
            )
        else:
            trained = train_peer(name, split.training)
        scores[name] = _score(trained.phase(signal.uv, split.at), split, trained.settings)
    return Comparison(scores, chosen, describe_rhythm(signal, band))


def _score(phase: Array, split: Split, settings: str) -> MethodScore:
    errors, amplitude = phase - np.angle(split.truth), np.abs(split.truth)
    high, seed = amplitude >= np.median(amplitude), split.training.seed
    return MethodScore(
        **vars(accuracy_of(errors, split.blocks, seed)),
        high_amplitude=accuracy_of(errors[high], split.blocks[high], seed),
        settings=settings,
    )
