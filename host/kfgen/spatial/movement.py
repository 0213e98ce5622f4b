"""Movement-related desynchronisation, by which HarPULL finds the sensorimotor component."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from kfgen.errors import InputError
from kfgen.spatial.calibration import Calibration
from kfgen.support import Array

# T0, T1 and T2 are the labels of BCI2000's motor tasks.
_MOVING = re.compile(r"^t[12]$|(?<![a-z])(mov|hands?\b|fist|grip|grasp|tap|imagery)", re.IGNORECASE)
_RESTING = re.compile(r"^t0$|(?<![a-z])(rest\b|resting|relax|baseline|no[\W_]?mov)", re.IGNORECASE)
_LEAST_S = 5.0
_REACTION_S = 0.5


@dataclass(frozen=True)
class Periods:
    """Masks over a calibration's samples."""

    moving: Array
    resting: Array

    def drop_db(self, in_band: Array) -> float:
        """How much weaker a band-passed signal is during movement than at rest."""
        power = in_band**2
        return float(10 * np.log10(power[self.resting].mean() / power[self.moving].mean()))


def movement_periods(
    raw: mne.io.BaseRaw, data: Calibration, labels: Sequence[str] | None
) -> Periods | None:
    """Find movement and rest. With `labels` None, go by the usual words, or return None."""
    present = sorted({str(label) for label in raw.annotations.description})
    rest = [label for label in present if _RESTING.search(label)]
    if labels is None:
        usual = [n for n in present if _MOVING.search(n) and not n.lower().startswith("bad")]
        moving = [label for label in usual if label not in rest]
    else:
        moving = [labels] if isinstance(labels, str) else list(labels)
    for label in moving:
        if label not in present:
            raise InputError(
                f"the recording has no annotation {label!r}; it has "
                f"{', '.join(map(repr, present[:20])) or 'none'}. Change --movement."
            )

    during = _covered(raw, data, moving)
    rest = [label for label in rest if label not in moving]
    outside = _covered(raw, data, rest) & ~during if rest else ~during
    periods = Periods(during & data.good, outside & data.good)
    if min(periods.moving.sum(), periods.resting.sum()) >= _LEAST_S * data.sfreq:
        return periods
    if labels:
        raise InputError(
            f"ranking by movement takes {_LEAST_S:g} s each of movement and rest before the "
            "held-out part. Record more of both, or give --movement with no label."
        )
    return None


def _covered(raw: mne.io.BaseRaw, data: Calibration, labels: Sequence[str]) -> Array:
    """Mark the labelled periods. A marker with no duration lasts until the next one."""
    time_s = np.arange(len(data.good)) / data.sfreq
    onsets = raw.annotations.onset - raw.first_time
    covered = np.zeros(len(time_s), bool)
    for onset, note in zip(onsets, raw.annotations, strict=True):
        if note["description"] in labels:
            end = onset + note["duration"]
            if note["duration"] < _REACTION_S:
                end = onsets[onsets > onset].min(initial=np.inf)
            covered[slice(*np.searchsorted(time_s, [onset + _REACTION_S, end]))] = True
    return covered
