"""A tracker as firmware that knows only format 1 can run it."""

from collections.abc import Collection

from kfgen.tracker.tracker import Tracker
from kfgen_codegen.tables import check_text


def without_new_gates(tracker: Tracker) -> Tracker:
    """Switch off the gates that a fit turns on unasked. The result has format 1, unless the
    protocol itself asks for more."""
    if tracker.tables.format == 1:
        return tracker
    return tracker.with_protocol(tracker.protocol.replace(innovation_sd=0, rhythm_share=0))


def is_among(tracker: Tracker, check_values: Collection[str | None]) -> bool:
    """Whether a device with one of these hexadecimal check values runs this tracker."""
    if check_text(tracker.tables.check) in check_values:
        return True
    older = without_new_gates(tracker).tables
    return older.format == 1 and check_text(older.check) in check_values
