"""What a recording's channels are measured against, and whether the device will see the same."""

import logging
import re

import numpy as np
from mne.io import BaseRaw

from kfgen.reading.blocks import read_block
from kfgen.reading.channels.roles import with_role
from kfgen.reading.extras import extras_of
from kfgen.reading.markers.annotations import bad_channels
from kfgen.signals import SpatialFilter

_log = logging.getLogger(__name__)

_AVERAGE = re.compile(r"\b(?:average[d]?|averef|avg|av|ar|car)\b|\bavgref", re.IGNORECASE)
# An amplifier has one reference input, so a pair of electrodes was linked by software.
_OFFLINE = re.compile(
    r"re-?referenc|off-?line|linked|^le$|^(?:[a-z]{1,2}\d{1,2}[\s,+&/]*(?:and )?){2}$",
    re.IGNORECASE,
)
_SUFFIX = re.compile(r"[-:_]\s*(av|avg|ar|car|le|[am][12]|a1a2|m1m2)\.*$", re.IGNORECASE)
_PROBE_S = 2.0


def describe_reference(raw: BaseRaw) -> tuple[str | None, bool]:
    """Return the reference as far as the file tells, and whether it was changed after recording."""
    extras, names = extras_of(raw), with_role(raw, "brain")
    suffixes = {found[1] if (found := _SUFFIX.search(name)) else "" for name in names}
    stated = extras.reference or (suffixes.pop() if len(suffixes) == 1 else "")
    projected = any(p["active"] and "verage" in p["desc"] for p in raw.info["projs"])
    if projected or _sums_to_zero(raw, names):
        return "average", True
    said = bool(_AVERAGE.search(stated) or _OFFLINE.search(stated))
    return stated or None, said or extras.rereferenced or bool(raw.info["custom_ref_applied"])


def _sums_to_zero(raw: BaseRaw, names: list[str]) -> bool:
    """An average reference shows in the samples, though few formats say so."""
    if len(names) < 3:
        return False
    start = raw.n_times // 2
    uv = read_block(raw, names, start, start + round(_PROBE_S * raw.info["sfreq"]))
    uv = uv[:, np.isfinite(uv).all(axis=0)]
    good = ~np.isin(names, bad_channels(raw))
    return uv.shape[1] > 8 and any(
        rows.sum(axis=0).std() < 0.02 * np.median(rows.std(axis=1))
        for rows in (uv, uv[good])
        if len(rows) >= 3
    )


def warn_if_rereferenced(raw: BaseRaw, spatial: SpatialFilter) -> None:
    """Weights that sum to zero, as a Laplacian's do, give the same signal under any reference."""
    if abs(sum(spatial.weights)) < 0.01 * max(map(abs, spatial.weights)):
        return
    reference, changed = describe_reference(raw)
    if changed:
        _log.warning(
            "the recording was re-referenced%s. The device will see these channels against the "
            "amplifier's own reference, which is another signal. Fit to a raw recording, or use "
            "--laplacian or --average-reference, which do not depend on the reference.",
            f" ({reference})" if reference else "",
        )
