"""The order of the device's inputs, and what each gate watches."""

from dataclasses import dataclass

from kfgen.errors import InputError
from kfgen.reading import canonical_name, match_channel
from kfgen.tracker.protocol import Protocol, blink_limit_uv
from kfgen.tracker.sections import Recording

Pairs = tuple[tuple[int, int], ...]
"""Indices into a wiring's channels; -1 is the amplifier's reference."""


@dataclass(frozen=True)
class Wiring:
    channels: tuple[str, ...]
    """The filters', then the range gate's, the blink gate's and the muscle gate's."""
    range_channels: int
    pairs: Pairs
    eeg: int
    """The channels after these are the muscles', and are left out of every check on the EEG."""
    muscles: Pairs


def _pairs(protocol: Protocol) -> tuple[tuple[str, ...], ...]:
    return protocol.blink_pairs if blink_limit_uv(protocol) else ()


def _find(name: str, channels: tuple[str, ...], setting: str) -> str:
    try:
        return match_channel(name, channels)
    except InputError as error:
        option = "blink-pair" if setting == "blink_pairs" else setting.replace("_", "-")
        raise InputError(
            f"{setting}: {error} Name this recording's channels with --{option}, which overrides "
            "a protocol file."
        ) from None


def muscle_inputs(protocol: Protocol, channels: tuple[str, ...]) -> list[list[str]]:
    """For each muscle its channel, or the two of ``A-B`` where no channel has that name."""

    def inputs(name: str) -> list[str]:
        parts = name.split("-")
        if len(parts) != 2 or canonical_name(name) in map(canonical_name, channels):
            parts = [name]
        return [_find(part, channels, "muscle_channels") for part in parts]

    return [inputs(name) for name in protocol.muscle_channels]


def plan_wiring(
    filtered: tuple[str, ...], protocol: Protocol, recording: Recording, max_channels: int
) -> Wiring:
    names = recording.channels
    muscles = muscle_inputs(protocol, names)
    emg = [name for muscle in muscles for name in muscle]
    watched, every = list(filtered), [name for name in recording.eeg_channels if name not in emg]
    for name in protocol.range_channels:
        watched += every if name == "all" else [_find(name, names, "range_channels")]
    pairs = [[_find(name, names, "blink_pairs") for name in pair] for pair in _pairs(protocol)]
    for setting, given in (("blink_pairs", pairs), ("muscle_channels", muscles)):
        for pair in given:
            if len(set(pair)) < len(pair):
                raise InputError(
                    f"{setting} pairs {pair[0]!r} with itself. Name two channels, or one."
                )
    eeg = dict.fromkeys([*watched, *(name for pair in pairs for name in pair)])
    for name in (name for name in emg if name in eeg):
        raise InputError(
            f"{name!r} is in muscle_channels, and also serves as EEG in a spatial filter or a "
            "gate. Name another channel, or run `kfgen fit` with the muscle gate, which keeps its "
            "channels out of the filters."
        )
    channels = tuple(dict.fromkeys([*eeg, *emg]))
    if len(channels) > max_channels:
        raise InputError(
            f"the spatial filter and the gates need {len(channels)} channels, and this source has "
            f"{max_channels}. Use fewer in blink_pairs, range_channels, muscle_channels or the "
            "filter."
        )

    def indices(given: list[list[str]]) -> Pairs:
        rows = [[*map(channels.index, pair), -1] for pair in given]
        return tuple((row[0], row[1]) for row in rows)

    return Wiring(channels, len(set(watched)), indices(pairs), len(eeg), indices(muscles))


def gate_channels(protocol: Protocol, channels: tuple[str, ...]) -> set[str]:
    """The channels that the gates name, for which a spatial filter should leave inputs free."""
    pairs = (*_pairs(protocol), *muscle_inputs(protocol, channels))
    names = [*protocol.range_channels, *(name for pair in pairs for name in pair)]
    return set(map(canonical_name, names)) - {"all"}
