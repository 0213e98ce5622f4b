"""Notice a recording that was filtered offline."""

import logging

from mne.io import BaseRaw

from kfgen.arrays import Band
from kfgen.signal import Signal

_log = logging.getLogger(__name__)


def warn_if_filtered(raw: BaseRaw, signal: Signal, band: Band) -> None:
    """Warn where the recording lacks frequencies that the amplifier will deliver."""
    if raw.info["highpass"] > band[0] / 4 or raw.info["lowpass"] < min(
        4 * band[1], signal.sfreq / 3
    ):
        _log.warning("the recording was filtered; fit to a raw recording if there is one")
