"""The order of the device's inputs, and what each gate watches."""

from dataclasses import dataclass

from kfgen.errors import InputError
from kfgen.reading import canonical_name, match_channel
from kfgen.tracker.protocol import Protocol, blink_limit_uv
from kfgen.tracker.sections import Recording


@dataclass(frozen=True)
class Wiring:
    channels: tuple[str, ...]
    """The filter's, then the range gate's, then the blink gate's."""
    range_channels: int
    pairs: tuple[tuple[int, int], ...]
    """Indices into `channels`; -1 is the amplifier's reference."""


def _pairs(protocol: Protocol) -> tuple[tuple[str, ...], ...]:
    return protocol.blink_pairs if blink_limit_uv(protocol) else ()


def plan_wiring(
    filtered: tuple[str, ...], protocol: Protocol, recording: Recording, max_channels: int
) -> Wiring:
    def find(name: str, setting: str) -> str:
        try:
            return match_channel(name, recording.channels)
        except InputError as error:
            raise InputError(f"{setting}: {error}") from None

    watched = list(filtered)
    for name in protocol.range_channels:
        watched += recording.eeg_channels if name == "all" else [find(name, "range_channels")]
    pairs = [[find(name, "blink_pairs") for name in pair] for pair in _pairs(protocol)]
    for pair in pairs:
        if len(set(pair)) < len(pair):
            raise InputError(
                f"blink_pairs pairs {pair[0]!r} with itself. Name two channels, or one."
            )
    channels = tuple(dict.fromkeys([*watched, *(name for pair in pairs for name in pair)]))
    if len(channels) > max_channels:
        raise InputError(
            f"the spatial filter and the gates need {len(channels)} channels, and this source has "
            f"{max_channels}. Use fewer in blink_pairs, range_channels or the filter."
        )
    indices = [[*map(channels.index, pair), -1] for pair in pairs]
    return Wiring(channels, len(set(watched)), tuple((row[0], row[1]) for row in indices))


def gate_channels(protocol: Protocol) -> set[str]:
    """The channels that the gates name, for which a spatial filter should leave inputs free."""
    names = [*protocol.range_channels, *(name for pair in _pairs(protocol) for name in pair)]
    return set(map(canonical_name, names)) - {"all"}
