"""Something to watch for a user who has neither a board nor a project."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from kfgen.device.emulation.launch import native_port
from kfgen.fitting import fit
from kfgen.project import project_of
from kfgen.signals import demo_recording
from kfgen.simulation import to_counts
from kfgen.tracker import Protocol, Tracker

_log = logging.getLogger(__name__)

_SECONDS = 60


@contextmanager
def demo_board() -> Iterator[tuple[str, Tracker]]:
    """Yield the port of a modelled board that hears a synthetic mu rhythm, and its tracker."""
    _log.info("no board: modelling one, with a tracker for a synthetic rhythm")
    protocol = Protocol(min_interval_s=0.5, max_pulses=10_000)
    raw = demo_recording(_SECONDS)
    tracker = fit(raw, target="teensy41", model="pink", protocol=protocol)
    counts, _ = to_counts(tracker, demo_recording(_SECONDS, seed=1))
    with native_port(project_of(tracker), counts) as port:
        yield port, tracker
