"""The protocol's hold input, where this computer stands in for a board."""

from collections.abc import Callable
from contextlib import ExitStack

from kfgen.streams.serial_port import open_serial
from kfgen.streams.triggers import Trigger, TriggerBox
from kfgen.tracker import Tracker


def open_hold(
    stack: ExitStack,
    hold: Callable[[], bool] | str | None,
    tracker: Tracker,
    output: Trigger,
    baud: int,
) -> Callable[[], bool] | None:
    """A function that gives the level which a board would read on its hold pin."""
    if callable(hold):
        return lambda: bool(hold()) == (tracker.protocol.hold == "high")
    if hold is None:
        return None
    if isinstance(output, TriggerBox) and output.line.port == hold:
        line = output.line
    else:
        line = stack.enter_context(open_serial(hold, baud))
    return lambda: not line.cts
