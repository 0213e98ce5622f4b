"""Where this computer sends its triggers: a serial trigger box, an LSL stream, or nowhere."""

import logging
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from operator import or_

from kfgen.errors import InputError
from kfgen.streams.lsl import function_address, pylsl
from kfgen.streams.serial_port import open_serial
from kfgen.tracker import Protocol
from kfgen_codegen.trials import MAX_OUTPUTS

_log = logging.getLogger(__name__)

BAUD = 115_200


class Trigger:
    """A dry run. The attributes are those of `kf_pc_shared_t`."""

    def __init__(self) -> None:
        self.box, self.push, self.outlet = -1, 0, 0
        self.bits: Sequence[int] = ()

    def connected(self) -> bool:
        return True

    def close(self) -> None:
        pass


class TriggerBox(Trigger):
    """Each byte that it is sent appears on its eight lines."""

    def __init__(self, port: str, bits: Sequence[int], baud: int) -> None:
        super().__init__()
        self.bits, self.line = bits, open_serial(port, baud)
        self.line.write(b"\0")  # a program that was killed may have left a line high
        self.box = int(self.line._port_handle) if sys.platform == "win32" else self.line.fileno()

    def connected(self) -> bool:
        try:
            self.line.read(self.line.in_waiting)  # some boxes report their own inputs
        except OSError:
            return False
        return True

    def close(self) -> None:
        with suppress(OSError):
            self.line.close()


class MarkerOutlet(Trigger):
    def __init__(self, name: str) -> None:
        super().__init__()
        lsl = pylsl()
        info = lsl.StreamInfo(name, "Markers", 1, lsl.IRREGULAR_RATE, "int32", f"kfgen {name}")
        self._outlet = lsl.StreamOutlet(info)
        self.push, self.outlet = function_address("lsl_push_sample_i"), self._outlet.obj.value

    def close(self) -> None:
        del self._outlet


def stimulator_bits(protocol: Protocol, given: Sequence[int] | None) -> Sequence[int]:
    """The bits of a trigger box that each output sets. Empty where a pulse sends its marker alone.

    Raises `InputError` where a sham could fire a stimulator.
    """
    conditions = protocol.conditions
    real = [condition for condition in conditions if not condition.sham]
    outputs = max((pulse.output for each in real for pulse in each.pulses), default=0)
    bits = list(given or ())
    if not bits and outputs > 1:
        bits = [1 << output for output in range(outputs)]
        _log.warning(
            "outputs 1 to %d are on the trigger box's bits of value %s. For another wiring, give "
            "--stimulator-bits.",
            *(outputs, ", ".join(map(str, bits))),
        )
    if bits and not (
        outputs <= len(bits) <= MAX_OUTPUTS
        and all(0 < each < 256 for each in bits)
        and sum(bits) == reduce(or_, bits)
    ):
        raise InputError(
            f"--stimulator-bits is {' '.join(map(str, bits))}, and the protocol has {outputs} "
            "outputs. For each, give the value of its bits, from 1 to 255, such as 128. No two "
            "outputs may share a bit."
        )
    # Where the user has not said, any bit that a pulse sets may be the one that fires.
    reserved = reduce(or_, bits or [condition.marker for condition in real], 0 if real else 255)
    for condition in conditions:
        if condition.sham and condition.marker & reserved:
            raise InputError(
                f"the sham {condition.name!r} has the marker {condition.marker}, which sets a bit "
                f"that {'goes' if bits else 'may go'} to a stimulator. Give it another marker, or "
                "say which bits go to a stimulator with --stimulator-bits."
            )
        if not (condition.sham or bits or condition.marker):
            raise InputError(
                f"the condition {condition.name!r} has the marker 0, so it would send nothing. "
                "Give it a marker, or give --stimulator-bits."
            )
        if bits and condition.marker != 1 and condition.marker & reserved:
            _log.warning(
                "the marker %d of %r shares bits with a stimulator, so it is sent as %d, added to "
                "the output's bits. To keep it whole, choose other bits for the marker or for "
                "--stimulator-bits.",
                *(condition.marker, condition.name, condition.marker & ~reserved),
            )
    return bits


def check_marker_codes(protocol: Protocol) -> None:
    """An LSL marker is the whole trigger, so a pulse needs one, and a sham a different one."""
    real = {each.marker: each.name for each in protocol.conditions if not each.sham}
    if 0 in real:
        raise InputError(
            f"the condition {real[0]!r} has the marker 0, so it would send nothing. Give it one."
        )
    for sham in protocol.conditions:
        if sham.sham and sham.marker in real:
            raise InputError(
                f"the sham {sham.name!r} has the marker of {real[sham.marker]!r}, so it would "
                "trigger the same stimulus. Give it another marker."
            )


def open_trigger(
    trigger: str, protocol: Protocol, bits: Sequence[int] | None, baud: int
) -> Trigger:
    kind, _, place = trigger.partition(":")
    if kind == "serial" and place:
        if protocol.polarity != "high":
            raise InputError(
                "a trigger box rests at 0, and this tracker's pulses are low. Run `kfgen generate` "
                "with --polarity high, or use a board."
            )
        return TriggerBox(place, stimulator_bits(protocol, bits), baud)
    if kind == "lsl" and place:
        check_marker_codes(protocol)
        return MarkerOutlet(place)
    if trigger == "none":
        return Trigger()
    raise InputError(
        f"{trigger!r} is not an output. Give serial:PORT, board:PORT, lsl:NAME or none."
    )
