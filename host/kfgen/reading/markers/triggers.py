"""The times of a recording's markers, be they annotations or codes on a trigger channel."""

import re
from collections import Counter

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.channels.names import list_names
from kfgen.reading.channels.roles import with_role
from kfgen.reading.extras import at_own_rate
from kfgen.reading.markers.annotations import skipped_stretches
from kfgen.reading.markers.digital import Line, decode_level, decode_line
from kfgen.support import Array

# Above these, BioSemi's Status channel has the amplifier's own state.
_BIOSEMI_BITS = 16
_LINE_AND_CODE = re.compile(r"(.+)/(\d{1,10})")
# A code as an annotation spells it, once folded: `3`, `3.0`, `stimulus/s3` or `ttl/3`.
_NOTED_CODE = re.compile(r"(?:.*/)?[sr]?(\d{1,10})(?:\.0)?")


def _fold(text: str) -> str:
    return re.sub("[:=]", "/", "".join(text.split()).casefold())


def _read_line(raw: BaseRaw, name: str) -> tuple[Array, Line, float]:
    own = at_own_rate(raw, name)
    values = own.get_data([own.ch_names.index(name)], verbose="error")[0]
    for start, stop in skipped_stretches(own):
        values[max(start, 0) : stop] = np.nan
    bits = _BIOSEMI_BITS if _fold(name) == "status" else 32
    return values, decode_line(values, bits), own.info["sfreq"]


def count_codes(raw: BaseRaw) -> dict[str, dict[int, int]]:
    """Return how often each code occurs on each trigger channel."""
    lines = {name: _read_line(raw, name)[1] for name in with_role(raw, "trigger")}
    return {
        n: dict(sorted(Counter(line.events()[1].tolist()).items())) for n, line in lines.items()
    }


def find_markers(raw: BaseRaw, label: str) -> list[Array]:
    """Return the seconds of the markers that `label` names, once for each way to read it.

    The label is an annotation, a channel, a code, or `CHANNEL:CODE`. A channel alone can mean all
    its events, or those of any one code or bit.
    """
    key = _fold(label)
    found = _noted(raw, key) or _on_channel(raw, key, None) or _noted_loosely(raw, key)
    if not found and (parts := _LINE_AND_CODE.fullmatch(key)):
        found = _on_channel(raw, parts[1], int(parts[2]))
    if re.fullmatch(r"\d{1,10}", key):
        for name in with_role(raw, "trigger"):
            found += _on_channel(raw, _fold(name), int(key))
    if distinct := {times.tobytes(): times for times in found if len(times)}:
        return list(distinct.values())
    known = [
        label
        for name, codes in count_codes(raw).items()
        for label in [f"{name}:{code}" for code in codes] or [name]
    ]
    known += sorted(set(map(str, raw.annotations.description)))
    problem = (
        "marks nothing in" if found else "is not an annotation, a channel or a trigger code of"
    )
    raise InputError(
        f"--sync {label!r} {problem} the recording. Its markers are: {list_names(known) or 'none'}."
    )


def _times_of(raw: BaseRaw, texts: set[str]) -> Array:
    notes = raw.annotations
    chosen = np.array([_fold(text) in texts for text in notes.description], bool)
    return np.unique(notes.onset[chosen] - raw.first_time)


def _noted(raw: BaseRaw, key: str) -> list[Array]:
    times = _times_of(raw, {key})
    return [times] if len(times) else []


def _noted_loosely(raw: BaseRaw, key: str) -> list[Array]:
    """Find `TMS` in `Comment/TMS`, and `3` in `Stimulus/S  3`."""

    def names(text: str) -> list[str]:
        code = _NOTED_CODE.fullmatch(text)
        return text.split("/") + ([str(int(code[1]))] if code else [])

    texts = sorted(t for t in set(map(_fold, raw.annotations.description)) if key in names(t))
    return [_times_of(raw, set(texts)), *(_times_of(raw, {t}) for t in texts)] if texts else []


def _on_channel(raw: BaseRaw, key: str, code: int | None) -> list[Array]:
    name = next((name for name in raw.ch_names if _fold(name) == key), None)
    if name is None:
        return []
    values, line, sfreq = _read_line(raw, name)
    readings = line.readings(code)
    if code is None and key != "status":
        readings.append(decode_level(values).events()[0])
    # The edge fell somewhere in the period before the sample that shows it.
    return [(samples - 0.5) / sfreq for samples in readings]
