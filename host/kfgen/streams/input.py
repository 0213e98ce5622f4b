"""What every kind of input has: named channels, a rate, a ring of samples, and markers."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self

import numpy as np

from kfgen.errors import InputError
from kfgen.reading import canonical_name, evident_unit, is_marker, parse_units
from kfgen.streams.receiver import library, now
from kfgen.streams.ring import Ring
from kfgen.support import Array
from kfgen_codegen.render import stored_name
from kfgen_codegen.tables import TICKS_PER_S

_log = logging.getLogger(__name__)

CONNECT_TIMEOUT_S = 10.0
"""How long a stream may take to appear."""
SILENCE_S = 2.0
"""A stream that is silent for longer has stalled, as in `kf_sequence.h`."""
_SURVEY_S, _LOOK_S = 1.0, 0.0004
_RATE_MISMATCH = 0.3
_USUAL_SHARE = 0.95
_SLOWEST_HZ, _FASTEST_HZ = 50, 100_000


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user says of a stream."""

    channels: Sequence[str] | None = None
    sfreq: float | None = None
    units: str | None = None
    expected_hz: float | None = None
    """A tracker's rate. It is taken where a measured rate is close to it."""

    def __post_init__(self) -> None:
        if isinstance(self.channels, str):
            raise InputError("channels is one string. Give a list of names.")
        if self.sfreq is not None and not _SLOWEST_HZ <= self.sfreq <= _FASTEST_HZ:
            raise InputError(f"--sfreq is {self.sfreq:g}. Give {_SLOWEST_HZ} to {_FASTEST_HZ} Hz.")
        if self.units is not None:
            parse_units(self.units)


@dataclass(frozen=True)
class Channel:
    name: str
    kind: str = "eeg"
    """MNE's type. A ``stim`` channel holds markers, and a ``misc`` one is no voltage."""
    uv_per_unit: float | None = None
    """None where the stream does not say."""


@dataclass(frozen=True)
class Marker:
    index: float
    """The sample that it belongs to."""
    description: str
    duration_s: float = 0.0


def _usual_age_s(rows: Array, sfreq: float) -> float:
    late_s = rows["arrival"] / TICKS_PER_S - rows["index"] / sfreq
    # A clock that is a little off is no jitter. Each half's promptest packet shows how far it is.
    if len(ends := np.flatnonzero(rows["left"] == 1)) > 3:
        first, last = (half[np.argmin(late_s[half])] for half in np.array_split(ends, 2))
        span = max(rows["index"][last] - rows["index"][first], len(rows) // 4)
        late_s -= (late_s[last] - late_s[first]) / span * rows["index"]
    opens_packet = np.roll(rows["left"], 1) == 1
    return float(np.quantile(late_s[opens_packet], _USUAL_SHARE) - late_s.min())


class Input:
    """A stream that is open. Use it in a ``with`` block.

    A subclass finds the stream in `open`, calls `describe`, and fills `ring` from a thread.
    """

    def __init__(self, name: str, options: Options) -> None:
        self.name, self.options = name, options
        self.synthetic = False
        self.wanders = False
        """A program paces the samples, and not an amplifier's crystal."""
        self.finished = False
        """A file has been played to its end."""
        self.problem: str | None = None
        """Why no more samples will come."""
        self.age_s = 0.0
        """Nearly every packet's first sample is at most this old: a packet's length, and jitter."""
        self.packet = 1
        """The usual number of samples in a packet."""
        self._resources, self._closing = ExitStack(), threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self, place: str) -> None:
        raise NotImplementedError

    def start(self) -> None:
        """The readers are ready. Only a file waits for this."""

    def close(self) -> None:
        self._closing.set()
        self._resources.close()

    def follow(self, closing: threading.Event) -> Iterator[tuple[int, Array]]:
        """Yield each new run of samples as it comes, with the index of its first."""
        library().kf_os_raise_priority(0)
        position = self.ring.arrived
        while not closing.is_set():
            if position != self.ring.written:
                position, rows, values = self.ring.read(position)
                starts = np.flatnonzero(np.diff(rows["index"], prepend=-2) != 1)
                yield from zip(
                    rows["index"][starts].tolist(), np.split(values, starts)[1:], strict=True
                )
            time.sleep(_LOOK_S)

    def new_markers(self) -> list[Marker]:
        """Those that came beside the samples since the last call. For one reader only."""
        return []

    def marker_name(self, value: int) -> str:
        """For a value of a ``stim`` channel."""
        return f"marker/{value}"

    def counts(self) -> dict[str, int]:
        """The packets that were dropped, and the stream's other troubles, by name."""
        return {}

    @property
    def silent_s(self) -> float:
        return (now() - self.ring.last_arrival) / TICKS_PER_S if self.ring.written else 0.0

    def explain_silence(self) -> str:
        return self.problem or (
            f"{self.name} stopped sending, or its samples stayed late. Check the amplifier, its "
            "software and the cable."
        )

    def describe(self, channels: Sequence[Channel], sfreq: float) -> None:
        """Apply the user's options to what the stream says of itself, and make the ring."""
        given = self.options.sfreq
        if given and not math.isclose(given, sfreq, rel_tol=1e-3):
            raise InputError(
                f"{self.name} runs at {sfreq:g} Hz, and --sfreq says {given:g}. Leave --sfreq out."
            )
        if not _SLOWEST_HZ <= sfreq <= _FASTEST_HZ:
            raise InputError(f"{self.name} runs at {sfreq:g} Hz, which is no EEG's rate.")
        self.sfreq = float(sfreq)
        self.channels = self._named(channels)
        self.kinds = [
            "stim" if is_marker(name) else channel.kind
            for name, channel in zip(self.channels, channels, strict=True)
        ]
        self.voltages = np.isin(self.kinds, ("stim", "misc"), invert=True)
        unit = self.options.units and parse_units(self.options.units)
        scales = [unit or channel.uv_per_unit or math.nan for channel in channels]
        self.uv_per_unit = np.where(self.voltages, scales, 1.0)
        self.levels_uv = np.zeros(len(channels))
        """Each channel's offset when the stream was opened."""
        self.ring = Ring(len(channels), sfreq)

    def spawn(self, work: Callable[[], object], stop: Callable[[], object] = bool) -> None:
        """Run `work` on a thread. It must return once `_closing` is set or `stop` is called."""
        thread = threading.Thread(target=work, name="kfgen input", daemon=True)
        thread.start()
        self._resources.callback(thread.join)
        self._resources.callback(stop)

    def survey(self) -> None:
        """Wait for a second of samples, and learn their unit, their offsets and their timing."""
        end_s, start = time.monotonic() + CONNECT_TIMEOUT_S, self.ring.written
        while not (self.problem or self.silent_s > SILENCE_S or time.monotonic() > end_s):
            time.sleep(0.05)
            _, rows, _ = self.ring.read(start)
            since_s = (rows["arrival"] - rows["arrival"][:1]) / TICKS_PER_S
            if len(rows) and since_s[-1] > _SURVEY_S:
                # The first samples may have waited for this program, and then come all at once.
                steady = rows[since_s > _SURVEY_S / 4]
                self.age_s = _usual_age_s(steady, self.sfreq)
                self.packet = round(len(steady) / np.sum(steady["left"] == 1))
                self._check_given_rate(steady)
                break
        if not self.ring.written:
            raise InputError(f"no samples came. {self.explain_silence()}")
        values = np.nan_to_num(self.ring.read(0)[2].astype(float), posinf=0, neginf=0)
        if (unknown := np.isnan(self.uv_per_unit)).any():
            self.uv_per_unit[unknown] = self._guess_unit(values[:, unknown])
        self.levels_uv = np.median(values, axis=0) * self.uv_per_unit

    def _check_given_rate(self, rows: Array) -> None:
        """A wrong --sfreq would move every frequency of a calibration, unseen."""
        ends = rows[rows["left"] == 1]
        if not self.options.sfreq or len(ends) < 4 or not np.ptp(ends["arrival"]):
            return
        seen_hz = np.ptp(ends["index"]) / np.ptp(ends["arrival"]) * TICKS_PER_S
        if abs(seen_hz / self.sfreq - 1) > _RATE_MISMATCH:
            _log.warning(
                "--sfreq is %g, but about %.0f samples a second come from %s. Check the "
                "amplifier's rate, and start again if --sfreq is wrong.",
                *(self.sfreq, seen_hz, self.name),
            )

    def _guess_unit(self, values: Array) -> float:
        spreads = values.std(axis=0)
        unit = evident_unit(float(np.median(spreads[spreads > 0]))) if spreads.any() else None
        _log.warning(
            "%s does not state its unit, so it is taken as %s. If that is wrong, give --units.",
            *(self.name, unit or "uV"),
        )
        return parse_units(unit or "uV")

    def _named(self, channels: Sequence[Channel]) -> list[str]:
        """The user may leave out the names of the marker and auxiliary channels."""
        names, given = [channel.name for channel in channels], self.options.channels
        if given is not None:
            choices = [
                [index for index, channel in enumerate(channels) if channel.kind not in unnamed]
                for unnamed in ((), ("stim",), ("stim", "misc", "bio"))
            ]
            places = next((each for each in choices if len(each) == len(given)), None)
            if places is None:
                raise InputError(
                    f"{self.name} has {len(choices[-1])} channels, and --channels names "
                    f"{len(given)}. Name each one in the stream's order, with spaces between."
                )
            for place, name in zip(places, given, strict=True):
                names[place] = name
        names = [stored_name(name.strip()) or f"Ch{n}" for n, name in enumerate(names, 1)]
        keys = names if given is None else list(map(canonical_name, names))
        if twice := [name for n, name in enumerate(names) if keys[n] in keys[:n]]:
            raise InputError(
                f"two channels of {self.name} are named {twice[0]!r}. Give each its own name with "
                "--channels."
            )
        return names
