"""Lab Streaming Layer, through pylsl. The samples themselves are pulled in C."""

import ctypes
import logging
import re
import time
from types import ModuleType
from typing import Any

from kfgen.errors import InputError
from kfgen.reading import list_names, unit_in_uv
from kfgen.streams.input import CONNECT_TIMEOUT_S, Channel, Input, Marker
from kfgen.streams.receiver import library, new_receiver

_log = logging.getLogger(__name__)

_SEARCH_S = 1.0
_KINDS = {
    **{kind: kind for kind in ("eeg", "eog", "emg", "ecg", "seeg", "ecog", "dbs", "misc")},
    **dict.fromkeys(("stim", "marker", "markers", "trigger", "trg"), "stim"),
    **dict.fromkeys(("aux", "bio"), "bio"),
    **dict.fromkeys(("acc", "accelerometer", "counter", "gyro", "resp"), "misc"),
}


def pylsl() -> ModuleType:
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:
        raise InputError(
            "LSL needs pylsl and its library, liblsl. Run `pip install --upgrade pylsl`; where "
            "that brings no library, also `conda install -c conda-forge liblsl`."
        ) from error
    module: ModuleType = pylsl
    return module


def function_address(name: str) -> int:
    """Of a function of liblsl, for the C to call."""
    return ctypes.cast(getattr(pylsl().lib.lib, name), ctypes.c_void_p).value or 0


def list_streams() -> list[dict[str, Any]]:
    """The LSL streams that can be found, by name."""
    return [
        {
            "name": info.name(),
            "type": info.type(),
            "channels": info.channel_count(),
            "sfreq": info.nominal_srate(),
            "host": info.hostname(),
        }
        for info in sorted(pylsl().resolve_streams(2 * _SEARCH_S), key=lambda info: info.name())
    ]


def _has_samples(info: Any) -> bool:
    return bool(info.nominal_srate() and info.channel_format() != pylsl().cf_string)


def _find(name: str) -> tuple[Any, list[Any]]:
    """The one stream of this name, or else of this type, and all that were seen."""
    end_s = time.monotonic() + CONNECT_TIMEOUT_S
    while True:
        seen = pylsl().resolve_streams(_SEARCH_S)
        found = [info for info in seen if info.name() == name] or [
            info for info in seen if info.type().casefold() == name.casefold()
        ]
        if found or time.monotonic() > end_s:
            break
    usable = list(filter(_has_samples, found))
    if len(usable) == 1:
        return usable[0], seen
    if usable:
        names = list_names([f"{info.name()} on {info.hostname()}" for info in usable])
        raise InputError(f"lsl:{name} could be {names}. Give one a name of its own, and use that.")
    if found:
        raise InputError(f"lsl:{name} holds markers, not samples. `--input lsl:` lists the others.")
    others = f"There are: {list_names([info.name() for info in seen])}." if seen else "Start it."
    raise InputError(
        f"there is no LSL stream named {name!r}. {others} If it runs on another computer, check "
        "the firewall."
    )


def _described(info: Any) -> list[Channel]:
    channels, node = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        unit = node.child_value("unit")
        # mne-lsl writes the power of ten of a volt.
        uv = 10.0 ** (int(unit) + 6) if re.fullmatch(r"-?\d{1,2}", unit) else unit_in_uv(unit)
        kind = _KINDS.get(node.child_value("type").casefold(), "eeg")
        channels.append(Channel(node.child_value("label"), kind, uv))
        node = node.next_sibling("channel")
    return channels


def _annotation_names(info: Any) -> list[str]:
    """mne-lsl gives each kind of annotation a channel, whose value is its duration or -1."""
    one_hot = info.type() == "annotations" and info.channel_format() != pylsl().cf_string
    return [channel.name for channel in _described(info)] if one_hot else []


class LslInput(Input):
    def open(self, place: str) -> None:
        if not place:
            names = list_names([stream["name"] for stream in list_streams()]) or "none"
            raise InputError(f"give lsl:NAME. The streams that can be found are: {names}.")
        found, seen = _find(place)
        # A stream that comes back may be another one, with other channels.
        inlet, info = self._connect(found, max_buflen=30)
        self.describe(_described(info), info.nominal_srate())
        receiver = new_receiver()
        receiver.ring = ctypes.pointer(self.ring.header)

        def pull() -> None:
            address = function_address("lsl_pull_sample_f")
            if library().kf_receiver_run_lsl(receiver, address, inlet.obj, self.sfreq):
                self.problem = f"{self.name} has vanished. Start its sender, and then kfgen, again."

        self._marker_inlets = [
            (inlet, _annotation_names(info))
            for other in seen
            if other.hostname() == found.hostname()
            and other.name().startswith(found.name())
            and not other.nominal_srate()
            for inlet, info in [self._connect(other)]
        ]
        for markers, _ in self._marker_inlets:
            markers.pull_sample(0)
        self.spawn(pull, lambda: setattr(receiver, "stop", 1))
        self.survey()

    def new_markers(self) -> list[Marker]:
        """From the marker streams of the same computer whose names begin with this stream's."""
        markers = []
        for inlet, labels in list(self._marker_inlets):
            try:
                samples, stamps = inlet.pull_chunk()
            except RuntimeError:
                self._marker_inlets.remove((inlet, labels))
                continue
            for sample, stamp in zip(samples, stamps, strict=True):
                index, code = self.ring.index_at(stamp, self.sfreq), sample[0]
                if labels:
                    notes = zip(labels, sample, strict=True)
                    markers += [Marker(index, name, max(0, span)) for name, span in notes if span]
                else:
                    text = code if isinstance(code, str) else f"{code:.15g}"
                    markers.append(Marker(index, f"marker/{text}"))
        return markers

    def _connect(self, found: Any, **options: int) -> tuple[Any, Any]:
        try:
            inlet = pylsl().StreamInlet(found, recover=False, **options)
            self._resources.callback(inlet.close_stream)
            return inlet, inlet.info(CONNECT_TIMEOUT_S)
        except RuntimeError as error:
            raise InputError(
                f"lsl:{found.name()} was found, but does not answer. Check the firewall."
            ) from error
