"""Join a quantised filter and a protocol into sealed tables."""

from dataclasses import replace
from typing import Any

from kfgen.signals import SpatialFilter
from kfgen.tracker.core import sealed
from kfgen.tracker.protocol import Protocol
from kfgen.tracker.quality_tables import quality_tables
from kfgen.tracker.sections import Device, Levels, Recording, Scaling, Settings, source_of
from kfgen.tracker.trial_tables import trial_tables
from kfgen.tracker.trigger_tables import TriggerDesign, build_for
from kfgen.tracker.wiring import plan_wiring
from kfgen_codegen.tables import Tables
from kfgen_codegen.targets import TARGETS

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
) -> dict[str, Any]:
    """Return the sections of a tracker that depend on the protocol."""
    room = source_of(device).max_channels
    wiring = plan_wiring(spatial.channels, protocol, recording, room)
    count = len(wiring.channels)
    weight = (filter_fields["weight"][: len(spatial.channels)] + (0,) * count)[:count]
    shift = filter_fields["input_shift"]
    trigger = TriggerDesign(protocol, wiring, settings, device, levels, scaling, shift).fields()
    quality = quality_tables(protocol, levels, scaling, device.rate_hz)
    if quality.innovation_limit:
        # What comes back further off than the gate allows must be taken as an offset.
        trigger["rejoin_limit"] = min(trigger["rejoin_limit"], quality.innovation_limit >> shift)
    trials = trial_tables(protocol, device.rate_hz, levels, scaling)
    own = {"weight": weight, "quality": quality, "trials": trials}
    tables = Tables(**filter_fields | trigger | own)
    # A board keeps room for any later fit; a library takes only the memory that it needs.
    room = room if device.source else max(count, _LIBRARY_CHANNELS)
    build = replace(build_for(device.rate_hz, room, protocol), narrow=TARGETS[device.target].narrow)
    return {
        "protocol": protocol,
        "channels": wiring.channels,
        "build": build,
        "tables": sealed(build, tables),
    }
