"""What is doubtful in a tracker as it stands. Worked out afresh, since its protocol can change."""

from collections.abc import Iterator

from kfgen.tracker.protocol import Protocol
from kfgen.tracker.state_tables import second_options
from kfgen.tracker.tracker import Tracker
from kfgen.tracker.workload import workload_warnings

_MOSTLY = 0.9
_EMG_RATE_HZ = 500


def tracker_warnings(tracker: Tracker) -> list[str]:
    return [
        *_pace(tracker),
        *polarity_warnings(tracker.protocol),
        *_gates(tracker),
        *_other_channels(tracker),
        *workload_warnings(tracker),
    ]


def polarity_warnings(protocol: Protocol) -> Iterator[str]:
    if protocol.polarity == "low" and protocol.output == "pulses":
        yield (
            "with --polarity low the trigger line rests high, so a dying battery or a pulled cable "
            "is a falling edge, and may fire the stimulator. Use --polarity high if the stimulator "
            "allows it. Otherwise pull the line up from the stimulator's side, and disarm the "
            "stimulator before the board loses power."
        )


def _pace(tracker: Tracker) -> Iterator[str]:
    protocol = tracker.protocol
    rate = max(
        len(pulses) / (protocol.min_interval_s + (pulses[-1].at_ms - pulses[0].at_ms) / 1000)
        if (pulses := condition.pulses)
        else 0
        for condition in protocol.conditions
    )
    if protocol.output == "pulses" and rate > 1:
        yield (
            f"this protocol allows {rate:.2g} pulses a second, which is high-rate repetitive "
            "stimulation. Check it against the safety guidelines for your intensity."
        )


def _other_channels(tracker: Tracker) -> Iterator[str]:
    protocol, rate_hz = tracker.protocol, min(tracker.device.rate_hz, tracker.recording.sfreq)
    if second_options(protocol) and not tracker.tables.state.second_channels:
        yield (
            "no condition waits for the second rhythm, so it does nothing. Use a protocol whose "
            "conditions do, such as two-site-synchrony."
        )
    if protocol.muscle_channels and rate_hz < _EMG_RATE_HZ:
        yield (
            f"at {rate_hz:g} Hz the muscle gate misses much of the EMG, and reads too low. Record "
            f"and run at {_EMG_RATE_HZ} Hz or more."
        )


def _gates(tracker: Tracker) -> Iterator[str]:
    protocol, tables = tracker.protocol, tracker.tables
    for gate, share in tracker.closed_shares.items():
        if share > _MOSTLY:
            yield (
                f"the {gate} gate is closed for {share:.0%} of the held-out data, so pulses will "
                "be rare. Loosen its limit, or check the electrodes that it watches."
            )
    usual_uv = tracker.levels.amplitude_uv[99]
    if (protocol.amplitude_uv or 0) > usual_uv:
        yield f"the amplitude is rarely above {usual_uv:.3g} µV. Lower --amplitude-uv."
    if protocol.blink_uv and not protocol.blink_pairs:
        yield "the blink gate is off, since it has no channels. Add --blink-pair."
    if (tables.blink_limit or tables.range_limit) and len(tracker.settings.mains_hz) > 1:
        yield "the blink and range gates can reject only a known mains. Fit with --mains."
