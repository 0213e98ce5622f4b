"""Check that a tracker suits a device, and pack it for the link."""

import logging
import math

from kfgen.device.link.frames import pack_words
from kfgen.device.state import Info
from kfgen.errors import InputError
from kfgen.reading import list_names, match_channel
from kfgen.simulation import Legend
from kfgen.tracker import Tracker, without_new_gates
from kfgen_codegen.render import float_bits, stored_name
from kfgen_codegen.tables import TICKS_PER_S

_log = logging.getLogger(__name__)

_FLASH = "or flash this tracker's own project with `pio run -t upload`."
_NEEDS_FORMAT_2 = {
    "quality": "a limit on the expected error",
    "trials": "a list of conditions, jitter, time-outs, blocks, a hold input or a tACS sham",
    "state": "a second rhythm or a muscle gate",
}


def for_firmware(tracker: Tracker, info: Info) -> Tracker:
    """The tracker as this firmware can run it. Warns of what is lost, or raises `InputError`."""
    if tracker.tables.format <= info.newest_format:
        return tracker
    older = without_new_gates(tracker)
    if needs := [_NEEDS_FORMAT_2[name] for name in older.tables.sections()]:
        raise InputError(
            f"the device's firmware is from an older kfgen, which cannot run {'; or '.join(needs)}"
            f". Change the protocol, {_FLASH}"
        )
    _log.warning(
        "the device's firmware is from an older kfgen, so the tracker runs without its innovation "
        "and rhythm gates: artefacts can attract pulses, and pulses go on when the rhythm has "
        "gone. To have both, flash this project with `pio run -t upload`."
    )
    return older


def _check_converter(tracker: Tracker, info: Info) -> None:
    fitted = tracker.device
    if tracker.tables.period != info.build.period:
        raise InputError(
            f"the tracker is for {fitted.rate_hz:g} Hz, and the device runs at {info.rate_hz:g} "
            f"Hz, which is compiled in. Fit again with --rate {info.rate_hz:g}, {_FLASH}"
        )
    if fitted.source == info.source == "ads1299" and fitted.hardware.gain != info.hardware.gain:
        raise InputError(
            f"the tracker is for a gain of {fitted.hardware.gain}, and the device's is "
            f"{info.hardware.gain}. Fit again with --gain {info.hardware.gain}, {_FLASH}"
        )
    if fitted.hardware.interlock and not info.hardware.interlock:
        raise InputError(
            "the tracker asks for an interlock, and this device's firmware has none. Fit again "
            f"with --no-interlock, {_FLASH}"
        )
    # A replay is scaled by the host, and has no delay of its own.
    if fitted.source == info.source and fitted.edge_delay_us != info.edge_delay_us:
        raise InputError(
            f"the tracker's lead allows for an edge delay of {fitted.edge_delay_us / 1000:g} ms, "
            f"and the device has {info.edge_delay_us / 1000:g} ms compiled in. Run `kfgen "
            f"generate` with --edge-delay-ms {info.edge_delay_us / 1000:g}, {_FLASH}"
        )
    if info.source != "serial" and not (
        (fitted.source, fitted.edge_delay_us) == (info.source, info.edge_delay_us)
        and math.isclose(fitted.uv_per_count, info.uv_per_count, rel_tol=1e-6)
    ):
        raise InputError(
            f"the tracker's lead and scale are for {fitted.source or 'a library'}, not for this "
            f"device's {info.source}. Fit again with --target {info.target} --source {info.source}."
        )
    if tracker.protocol.polarity != info.polarity:
        raise InputError(
            f"the tracker's pulses are {tracker.protocol.polarity} and the device's are "
            f"{info.polarity}; a change would itself be an edge. Fit again with --polarity "
            f"{info.polarity}, {_FLASH}"
        )
    if fitted.source == info.source and fitted.hardware != info.hardware:
        _log.warning(
            "the device keeps its own --reference-pin, --lead-off and --interlock, which differ "
            "from the tracker's. Fit again with the device's before you flash this project."
        )


def _check_limits(tracker: Tracker, info: Info) -> None:
    tables, hard = tracker.tables, info.build
    if tables.state.used and not info.brain_state:
        raise InputError(
            "the device's firmware was built without the second rhythm and the muscle gate. Flash "
            f"the project of `kfgen recorder`, which can load any tracker, {_FLASH}"
        )
    ticks_per_ms = TICKS_PER_S / 1000
    for broken, limit in (
        (tables.channels > hard.max_channels, f"at most {hard.max_channels} channels"),
        (
            tables.min_interval < hard.hard_interval,
            f"a minimum interval of {hard.hard_interval / TICKS_PER_S:g} s",
        ),
        (tables.gap < hard.hard_gap, f"bursts of at most {TICKS_PER_S / hard.hard_gap:g} Hz"),
        (
            tables.width > hard.hard_width,
            f"a width of at most {hard.hard_width / ticks_per_ms:g} ms",
        ),
        (tables.burst > hard.hard_burst, f"at most {hard.hard_burst} pulses a burst"),
        (tables.budget > hard.hard_pulses, f"at most {hard.hard_pulses} pulses"),
    ):
        if broken:
            raise InputError(
                f"the tracker breaks a limit that is compiled into the device: {limit}. Change the "
                f"protocol, {_FLASH}"
            )


def _inputs(tracker: Tracker, info: Info) -> list[int]:
    """The input that each of the tracker's channels is wired to."""
    if not info.inputs:
        return list(range(len(tracker.channels)))
    inputs = []
    for name in tracker.channels:
        try:
            inputs.append(info.inputs.index(match_channel(stored_name(name), info.inputs)))
        except InputError:
            raise InputError(
                f"the tracker needs channel {name!r}, and the device's inputs are "
                f"{list_names(info.inputs)}. Fit to those, or rewire and flash this tracker's own "
                "project with `pio run -t upload`."
            ) from None
    own = tracker.device.inputs or tracker.channels
    if inputs != [own.index(name) for name in tracker.channels]:
        _log.warning(
            "this load finds the channels by name, but the tracker's own project expects them on "
            "other inputs (%s, from input 1). Rewire before you flash that project.",
            list_names(own),
        )
    return inputs


def load_payload(tracker: Tracker, info: Info) -> bytes:
    """The payload of a load. Raises `InputError` for a tracker that the device cannot run."""
    _check_converter(tracker, info)
    _check_limits(tracker, info)
    notes = (tracker.scaling.uv_per_output, tracker.scaling.uv_per_state, tracker.device.lead_ms)
    inputs = _inputs(tracker, info)
    words = [len(inputs), *map(float_bits, notes), *inputs, *tracker.tables.words(link=True)]
    if info.newest_format == 1:
        return pack_words(words)
    legend = Legend.of(tracker).pack()
    return pack_words([*words, len(legend) // 4]) + legend
