"""What a recording's annotations rule out, however a format or an exporter spells them.

Exporters put a type before the text, as in `Comment/BAD_move`, so each part between slashes counts.
"""

import re
from collections.abc import Sequence

import numpy as np
from mne.io import BaseRaw

from kfgen.support import Array

BOUNDARY = "BAD boundary"
"""What the readers write where time is not continuous. MNE knows it by this name too."""

_PART = r"(?:^|/)\s*"
_BOUNDARY = re.compile(
    _PART + r"(?:(?:bad[ _])?boundary|edge[ _]boundary|new[ _]?segment|dc[ _]?correction|"
    r"buffer overflow|lost[ _]?samples|discontinuity|-99(?:\.0)?$)|^edge\b",
    re.IGNORECASE,
)
_SKIP = re.compile(_PART + "BAD_ACQ_SKIP", re.IGNORECASE)
_BAD = re.compile(
    r"^bad|(?<![a-z])(?<!no[ _])(?<!not[ _])(?:bad|art[ie]fa[ck]ts?|reject(?:ed|ion)?)"
    r"(?![a-z])(?![ _-]free)",
    re.IGNORECASE,
)
_OPENS = re.compile(r"[\W_]*(?:start|begin|onset|(?<![a-z])on)(?![a-z])", re.IGNORECASE)
_CLOSES = re.compile(r"[\W_]*(?:stop|end|offset|(?<![a-z])off)(?![a-z])", re.IGNORECASE)
# A channel that has its own marks over this share of the recording is a bad channel.
_BAD_SHARE = 0.5


def _matching(raw: BaseRaw, pattern: re.Pattern[str]) -> Array:
    texts = list(map(str, raw.annotations.description))
    found = {text for text in set(texts) if pattern.search(text)}
    return np.array([text in found for text in texts], bool)


def _spans(raw: BaseRaw) -> Array:
    """Return the first sample of each annotation, and the one past its last."""
    onset_s = raw.annotations.onset - raw.first_time
    edges_s = np.column_stack([onset_s, onset_s + np.nan_to_num(raw.annotations.duration)])
    # EEGLAB and Nihon Kohden put a boundary halfway between two samples.
    return np.floor(edges_s * raw.info["sfreq"] + 0.51).astype(int)


def find_boundaries(raw: BaseRaw) -> Array:
    """Return the first sample after each pause or cut, in order.

    EEGLAB gives a boundary the duration of what was cut out, which is no longer in the file.
    """
    at = _spans(raw)[_matching(raw, _BOUNDARY), 0]
    return np.unique(at[(at > 1) & (at < raw.n_times - 1)])


def find_segments(raw: BaseRaw) -> Array:
    """Return the first sample and the one past the last of each stretch of continuous time.

    Lost samples do not end a segment: they keep their place, as NaN.
    """
    edges = np.array([0, *find_boundaries(raw), raw.n_times])
    return np.column_stack([edges[:-1], edges[1:]])


def skipped_stretches(raw: BaseRaw) -> Array:
    """Return where the file holds padding in place of samples, in the form of `find_segments`."""
    return _spans(raw)[_matching(raw, _SKIP)]


def _bad_marks(raw: BaseRaw) -> tuple[Array, list[tuple[str, ...]]]:
    """Return each bad stretch, and the channels to which it is limited, if any."""
    chosen = np.flatnonzero(_matching(raw, _BAD) & ~_matching(raw, _BOUNDARY))
    spans, opened = _spans(raw), {}
    # A format without durations marks the two ends, as `bad_start` and `bad_end`.
    for index in chosen:
        text = str(raw.annotations.description[index])
        if _OPENS.search(text):
            opened[_OPENS.sub("", text)] = index
        elif _CLOSES.search(text) and (first := opened.pop(_CLOSES.sub("", text), -1)) >= 0:
            spans[first, 1] = spans[index, 1]
    return spans[chosen], [tuple(raw.annotations.ch_names[index]) for index in chosen]


def bad_stretches(raw: BaseRaw, channels: Sequence[str]) -> Array:
    """Return what is marked bad in any of these channels, in the form of `find_segments`."""
    spans, limits = _bad_marks(raw)
    return spans[np.array([not names or bool({*names} & {*channels}) for names in limits], bool)]


def bad_channels(raw: BaseRaw) -> list[str]:
    """Return the channels that are listed as bad, or marked bad for most of the recording."""
    spans, limits = _bad_marks(raw)
    marked = dict.fromkeys(raw.ch_names, 0)
    for (start, stop), names in zip(spans, limits, strict=True):
        for name in marked.keys() & names:
            marked[name] += stop - start
    most = _BAD_SHARE * raw.n_times
    return [name for name in raw.ch_names if name in raw.info["bads"] or marked[name] > most]
