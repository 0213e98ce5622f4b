"""Pairing a log's pulses with another amplifier's markers."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfgen import InputError
from kfgen.analysis.clocks import match_clocks

PULSES_S = 5 + np.cumsum(np.random.default_rng(0).uniform(2, 3, 40))


def align(choices, markers_s, boundaries_s=()):
    raw = mne.io.RawArray(np.zeros((1, 120_000)), mne.create_info(1, 1000), verbose="error")
    raw.annotations.append(markers_s, 0, "TMS")
    raw.annotations.append(boundaries_s, 0, "BAD boundary")
    return match_clocks(choices, np.unique(np.concatenate(choices)), raw, "TMS")


def test_drift_with_missed_and_stray_markers():
    true_s = 1.01 * PULSES_S - 3
    clock = align([PULSES_S], np.append(np.delete(true_s, [7, 8, 30]), [11.11, 50.5]))
    assert (clock.matched, clock.unaligned, round(clock.drift_ppm)) == (37, 0, 10_000)
    assert_allclose(clock.convert(PULSES_S), true_s, atol=1e-4)


def test_a_segment_with_one_marker_is_not_aligned(caplog):
    # The recording was paused for 0.3 s before pulse 20, and for 0.4 s after it.
    true_s = PULSES_S - np.repeat([0, 0.3, 0.7], [20, 1, 19])
    clock = align([PULSES_S], true_s, true_s[20] + np.array([-0.5, 0.5]))
    true_s[20] = np.nan
    assert_allclose(clock.convert(PULSES_S), true_s, atol=1e-4)
    assert "1 of the log's 40 pulses could not be aligned" in caplog.text


def test_one_marker_for_a_pair_is_its_pulse_on_the_phase(caplog):
    second_s = PULSES_S + 0.1
    clock = align([np.union1d(PULSES_S, second_s), second_s, PULSES_S], PULSES_S - 2)
    assert clock.offset_s == pytest.approx(-2.1, abs=1e-4)
    assert "--delay-ms 100" in caplog.text


@pytest.mark.parametrize(
    "pulses_s, markers_s, cause",
    [
        (np.arange(5.0, 100, 3), np.arange(4.0, 50, 3), "evenly spaced"),
        (PULSES_S, np.sort(110 - PULSES_S), "do not have the spacing"),
    ],
)
def test_markers_that_settle_nothing_are_refused(pulses_s, markers_s, cause):
    with pytest.raises(InputError, match=cause):
        align([pulses_s], markers_s)
