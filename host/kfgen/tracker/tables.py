"""Join a quantised filter and a protocol into the core's tables, with their check value."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kfgen.signals import SpatialFilter
from kfgen.tracker.core import with_check_value
from kfgen.tracker.protocol import Protocol
from kfgen.tracker.quality_tables import quality_tables
from kfgen.tracker.sections import Device, Levels, Recording, Scaling, Settings, source_of
from kfgen.tracker.state_tables import state_tables
from kfgen.tracker.trial_tables import trial_tables
from kfgen.tracker.trigger_tables import TriggerDesign, build_for
from kfgen.tracker.wiring import plan_wiring
from kfgen_codegen.tables import Tables
from kfgen_codegen.targets import TARGETS

if TYPE_CHECKING:
    from kfgen.tracker.tracker import Tracker

_LIBRARY_CHANNELS = 8


def assemble(
    filter_fields: dict[str, Any],
    protocol: Protocol,
    *,
    spatial: SpatialFilter,
    recording: Recording,
    settings: Settings,
    device: Device,
    levels: Levels,
    scaling: Scaling,
    second: "Tracker | None",
) -> dict[str, Any]:
    """Return the sections of a tracker that depend on the protocol.

    `second` is the second rhythm, where a condition asks for it.
    """
    room = source_of(device).max_channels
    filtered = spatial.channels + (second.spatial.channels if second else ())
    wiring = plan_wiring(filtered, protocol, recording, room)
    count = len(wiring.channels)
    weight = (filter_fields["weight"][: len(spatial.channels)] + (0,) * count)[:count]
    shift = filter_fields["input_shift"]
    trigger = TriggerDesign(protocol, wiring, settings, device, levels, scaling, shift).fields()
    quality = quality_tables(protocol, levels, scaling, device.rate_hz)
    if quality.innovation_limit:
        # What comes back further off than the gate allows must be taken as an offset.
        trigger["rejoin_limit"] = min(trigger["rejoin_limit"], quality.innovation_limit >> shift)
    trials = trial_tables(protocol, device.rate_hz, levels, scaling)
    state = state_tables(protocol, wiring, device, second)
    own = {"weight": weight, "quality": quality, "trials": trials, "state": state}
    tables = Tables(**filter_fields | trigger | own)
    # A board keeps room for any later fit; a library takes only the memory that it needs.
    room = room if device.source else max(count, _LIBRARY_CHANNELS)
    switches = {"narrow": TARGETS[device.target].narrow, "brain_state": bool(state.used)}
    build = replace(build_for(device.rate_hz, room, protocol), **switches)
    return {
        "protocol": protocol,
        "channels": wiring.channels,
        "build": build,
        "tables": with_check_value(build, tables),
    }
