"""Every method behind one call: learn from the training data, then estimate phases."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mne

from kfgen.comparison.peers import PEERS, Training
from kfgen.fitting import FAMILIES, fit
from kfgen.simulation import simulate
from kfgen.spatial import Spatial
from kfgen.support import Array, stretches

MODELS = tuple(FAMILIES)
METHODS = (*MODELS, *PEERS)


@dataclass(frozen=True)
class Trained:
    phase: Callable[[Array, Array], Array]
    """From a signal in µV and sample indices to radians."""
    settings: str


def train_peer(name: str, training: Training) -> Trained:
    peer = PEERS[name](training)
    return Trained(
        lambda uv, at: peer.phase(uv, training.sfreq, at), peer.estimator.describe(training.band)
    )


def train_model(model: str, training: Training, good: Array, **options: Any) -> Trained:
    """Fit one of kfgen's models with `fit`'s `options`; phases come from the fixed-point C."""
    raw = _as_raw(training.uv, training.sfreq)
    starts, stops = stretches(~good).T
    raw.set_annotations(
        mne.Annotations(starts / training.sfreq, (stops - starts) / training.sfreq, "BAD_data"),
        emit_warning=False,
    )
    tracker = fit(
        raw,
        spatial=Spatial(channel=raw.ch_names[0]),
        band=training.band,
        model=model,
        target="portable",
        seed=training.seed,
        holdout=0,
        **options,
    )
    return Trained(
        lambda uv, at: simulate(tracker, _as_raw(uv, training.sfreq), armed=False).phase[at],
        "fixed-point C",
    )


def _as_raw(uv: Array, sfreq: float) -> mne.io.RawArray:
    return mne.io.RawArray(uv[None] * 1e-6, mne.create_info(["X"], sfreq, "eeg"), verbose="error")
