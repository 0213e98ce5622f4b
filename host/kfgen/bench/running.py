"""The bench's two jobs: sweep a tracker, and record the phantom for a fit."""

import logging
from typing import Any

from mne.io import BaseRaw

from kfgen.bench.limits import judged
from kfgen.bench.plan import Rhythm, plan_run, synthesis
from kfgen.bench.result import Result, result_of
from kfgen.bench.session import sweep
from kfgen.bench.settings import Settings
from kfgen.bench.stand import dials_for, open_stand, virtual_stand, wired_stand
from kfgen.device.recorder import recorder_project
from kfgen.errors import InputError
from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)

# No --seed reaches these, so no sweep meets the signal that its tracker was fitted to.
_CALIBRATION_SEEDS = 2**31
_WARM_UP_S = 1.5


def run_bench(tracker: Tracker, **settings: Any) -> Result:
    """Sweep the target through 18 phases. `settings` are those of `Settings`."""
    plan = plan_run(tracker, Settings(**settings))
    _log.info("playing %s into %s", plan.programme.description, plan.channel)
    with open_stand(plan) as stand:
        if plan.settings.wired:
            protocol = plan.tracker.protocol
            _log.warning(
                "the board will fire %d pulses, %g s apart or more. No person may be near a "
                "stimulator that is wired to it; Ctrl-C stops. Reset the board afterwards.",
                *(protocol.max_pulses, protocol.min_interval_s),
            )
        catch = sweep(stand, plan)
    return judged(result_of(plan, stand, catch), plan, catch)


def record_phantom(seconds: float, **settings: Any) -> BaseRaw:
    """Record the phantom through a converter: a board's own, or a modelled ADS1299 at 1 kSPS."""
    chosen = Settings(**settings)
    if chosen.device == "qemu" or chosen.kind == "recording":
        raise InputError("--record takes a sine or an oscillator, on `native` or a board.")
    programme = synthesis(chosen, Rhythm(), _CALIBRATION_SEEDS)
    recorder = recorder_project("teensy41", ["phantom"])
    with (
        wired_stand(chosen) if chosen.wired else virtual_stand(recorder, None, **dials_for(chosen))
    ) as stand:
        _log.info("recording %g s of %s (%s)", seconds, programme.description, stand.tier)
        stand.phantom.play(programme)
        stand.device.wait(_WARM_UP_S)
        raw = stand.device.record(seconds)
        stand.phantom.attend()
    return raw
