"""The order and the priority of the tests, which keep every core busy and real time real."""

import gc
import os
from contextlib import suppress

import pytest

REAL_TIME = (
    "tests/device/test_session.py",
    "tests/manual/test_tutorial.py",
    "tests/device/test_commands.py",
    "hil_tests/test_latency.py",
    "tests/device/test_monitor_terminal.py",
    "tests/device/test_confirmation.py",
    "tests/streams/test_record.py",
    "tests/streams/test_lsl.py",
    "tests/bench/test_command.py",
    "tests/bench/test_streamed.py",
    "tests/bench/test_delay.py",
    "tests/compatibility/test_serial.py",
    "tests/firmware/test_projects.py",
)
"""These wait on the wall clock. They go first, as only root may take a lowered priority back."""
LONG = (
    "tests/core/test_proof.py",
    "tests/core/test_safety.py",
    "tests/spatial/test_learnt.py",
    "tests/firmware/test_fuzz.py",
    "tests/comparison/test_compare.py",
    "tests/comparison/test_reproduce.py",
    "tests/core/test_builds.py",
    "tests/streams/test_port.py",
    "tests/tracker/test_protocol.py",
)
"""These go next, so that no core is left with one of them at the end."""
_USUAL = os.getpriority(os.PRIO_PROCESS, 0) if hasattr(os, "getpriority") else None


def _file(item):
    return item.nodeid.partition("::")[0]


@pytest.hookimpl(optionalhook=True, tryfirst=True)
def pytest_xdist_auto_num_workers():
    """Two more than there are cores, since some are always waiting."""
    return min((os.cpu_count() or 1) + 2, 12)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    places = {name: place for place, name in enumerate(REAL_TIME + LONG)}
    if stale := [name for name in places if not (config.rootpath / name).exists()]:
        raise pytest.UsageError(f"tests/scheduling.py names files that are gone: {stale}")
    items.sort(key=lambda item: places.get(_file(item), len(places)))
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    real_time = _file(item) in REAL_TIME
    if real_time:
        # A collection of every object would stop a mock amplifier for longer than the edge delay.
        gc.freeze()
    if _USUAL is not None:
        with suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, 0, _USUAL if real_time else _USUAL + 15)
