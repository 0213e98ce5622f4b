"""Choose the signal, and the moments in it, at which a session's phase is verified."""

import logging
from typing import TYPE_CHECKING

from mne.io import BaseRaw

from kfgen.analysis.log import Log
from kfgen.analysis.verification import Markers
from kfgen.errors import InputError
from kfgen.reading import MAX_CHANNELS, extract_signal, signal_channels
from kfgen.signals import Signal, check_reference
from kfgen.spatial import Spatial, choose_filter
from kfgen.support import Array, Band

if TYPE_CHECKING:
    from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)


def quiet_markers(log: Log, due_s: Array, unstimulated: bool) -> Markers:
    quiet = log.test[~log.real | unstimulated]
    if not len(quiet):
        raise InputError(
            "the log has no sham markers, and a stimulus spoils the EEG from which the true phase "
            "is taken. If no stimulus was given, as in `kfgen simulate`, add --unstimulated."
        )
    return Markers(due_s[quiet], log.column("target_deg")[quiet], log.column("trial_type")[quiet])


def check_eeg(raw: BaseRaw, muscles: list[str], chosen: bool) -> None:
    """A muscle of any name must not be taken for the EEG because nothing else is there."""
    if muscles and set(signal_channels(raw)) <= set(muscles):
        raise InputError("the recording has no EEG.")
    if muscles and not chosen and set(signal_channels(raw)) & set(muscles):
        raise InputError("it is not known which channels are EEG. If there are any, add --project.")


def choose_signal(
    raw: BaseRaw,
    tracker: "Tracker | None",
    spatial: Spatial | None,
    band: Band | None,
    reference: str | None,
    seed: int,
) -> tuple[Signal, Band, str]:
    own = tracker.spatial.description if tracker is not None and spatial is None else None
    if tracker is not None:
        weights = dict(zip(tracker.spatial.channels, tracker.spatial.weights, strict=True))
        spatial = spatial or Spatial(weights=weights)
        band, reference = band or tracker.settings.band_hz, reference or tracker.settings.reference
    elif spatial is not None and spatial.method:
        _log.warning("the filter is learnt afresh; --project gives the one that the device ran")
    band, reference = band or (8.0, 13.0), reference or "fir"
    check_reference(raw.info["sfreq"], band, reference)
    chosen = choose_filter(
        raw, spatial or Spatial(), band, stop_s=raw.duration, max_channels=MAX_CHANNELS, seed=seed
    )
    _log.info("verifying %g-%g Hz in %s", *band, own or chosen.description)
    return extract_signal(raw, chosen), band, reference
