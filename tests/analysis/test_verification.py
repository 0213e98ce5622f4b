"""The phase at sham markers, on the device's own clock and on another amplifier's."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from analysis.experiments import SFREQ, make_log, make_raw
from kfgen import InputError, Spatial, analyze

TARGETS = [0, 180, 90] * 14
SHAMS = range(0, 42, 2)
LOG = make_log(TARGETS, SHAMS)


@pytest.mark.parametrize("reference", ["fir", "zrenner"])
def test_shams_between_real_pulses_are_on_target(reference):
    log = make_log(TARGETS, SHAMS, burst=3, lead_ms=8)
    result = analyze(log, make_raw(log, first_samp=777), reference=reference)
    assert (result.pulses, result.shams, result.verification.left_out) == (21, 21, 0)
    assert set(result.verification.conditions) == {f"sham_phase_{n}" for n in (0, 90, 180)}
    for score in result.verification.conditions.values():
        assert score.count == 7 and abs(score.bias_deg) < 2 and score.csd_deg < 3


def test_late_markers_have_a_positive_bias():
    late = [replace(event, onset=event.onset + 0.005) for event in LOG]
    assert analyze(late, make_raw(LOG)).verification.overall.bias_deg == pytest.approx(18, abs=1)


def test_reversed_polarity_and_a_wrong_log_are_warned_of(caplog):
    analyze(LOG, make_raw(LOG))
    assert not caplog.text
    analyze(LOG, make_raw(LOG), spatial=Spatial(invert=True))
    assert "polarity" in caplog.text
    analyze([replace(e, target_deg=137.0 * n) for n, e in enumerate(LOG)], make_raw(LOG))
    assert "not locked" in caplog.text


def test_a_single_marker_is_too_few_and_not_a_miss(caplog):
    analyze(LOG[:2], make_raw(LOG[:2]))
    assert "too few markers" in caplog.text and "not locked" not in caplog.text


def test_shams_beside_a_pulse_are_left_out():
    log = [LOG[0], replace(LOG[1], onset=LOG[0].onset + 0.2), *LOG[2:]]
    assert analyze(log, make_raw(LOG)).verification.left_out == 1


def test_real_pulses_are_verified_only_if_unstimulated():
    log, raw = make_log(TARGETS), make_raw(make_log(TARGETS, range(42)))
    with pytest.raises(InputError, match="--unstimulated"):
        analyze(log, raw)
    assert analyze(log, raw, unstimulated=True).verification.overall.count == 42


@pytest.mark.parametrize("burst", [1, 3])
@pytest.mark.parametrize("clock", [(1.00008, 12.345), (0.99, -7.77)])
def test_another_amplifier_is_aligned_by_its_markers(clock, burst):
    log = make_log(TARGETS, SHAMS, burst)
    raw = make_raw(log, clock, first_samp=500)
    marks = np.polyval(clock, [event.onset for event in log if not event.sham])
    marks = np.append(np.delete(marks[marks > 0], 9), 30.123)  # one missed and one stray
    raw.annotations.append(raw.first_time + np.rint(marks * SFREQ) / SFREQ, 0, "Response/R128")
    result = analyze(log, raw, sync="response/r128")
    assert result.clock.offset_s == pytest.approx(clock[1], abs=0.001)
    assert result.clock.drift_ppm == pytest.approx(1e6 * (clock[0] - 1), abs=15)
    assert abs(result.verification.overall.bias_deg) < 3
    delayed = analyze(log, raw, sync="Response/R128", delay_ms=10)
    assert delayed.verification.overall.bias_deg == pytest.approx(36, abs=3)


def test_a_trigger_channel_aligns_too():
    raw = make_raw(LOG, (1, 5.0007))
    since_s = raw.times - 5.0007 - np.array([[event.onset] for event in LOG if not event.sham])
    ttl = 5.0 * ~((since_s >= 0) & (since_s < 0.01)).any(axis=0)
    info = mne.create_info(["TTL"], SFREQ, "stim")
    raw.add_channels([mne.io.RawArray(ttl[None], info, verbose="error")])
    assert analyze(LOG, raw, sync="TTL").clock.offset_s == pytest.approx(5.0007, abs=0.001)


def test_markers_that_do_not_settle_the_clock_are_refused():
    raw = make_raw(LOG)
    raw.annotations.append([event.onset for event in make_log(TARGETS, seed=1)[:35]], 0, "other")
    raw.annotations.append(np.arange(1, 20) * 2.0, 0, "even")
    with pytest.raises(InputError, match="'even', 'other'"):
        analyze(LOG, raw, sync="absent")
    with pytest.raises(InputError, match="do not have the spacing"):
        analyze(LOG, raw, sync="other")
    with pytest.raises(InputError, match="evenly spaced"):
        analyze([replace(e, onset=n + 1.0) for n, e in enumerate(LOG)], raw, sync="even")


@pytest.mark.parametrize("marked", [0, 1])
def test_a_marker_is_put_on_the_pulse_of_a_pair_that_it_fits_best(marked):
    """Every other trial has a conditioning pulse, which is within the alignment's slack."""
    log, marks = [], []
    for number, test in enumerate(make_log([0] * 16, shams=[0])):
        pair = [replace(test, onset=test.onset - 0.003, at_ms=-3.0, trial_type="sici")]
        pair.append(replace(test, position=1, at_ms=0.0, trial_type="sici"))
        log += pair if number % 2 else [test]
        marks.append(pair[marked].onset if number % 2 else test.onset)
    raw = make_raw(log)
    raw.annotations.append(marks, 0, "TMS")
    assert analyze(log, raw, sync="TMS").clock.offset_s == pytest.approx(0, abs=1e-4)
