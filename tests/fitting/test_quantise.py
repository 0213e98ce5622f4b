"""Stability, headroom and the cost of fixed point."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, strategies as st

import kfgen
from kfgen.fitting.design.linear import track
from kfgen.fitting.design.stored import restored_filter
from kfgen.fitting.quantisation import quantise_filter
from kfgen.fitting.stability import closed_loop, is_stable
from kfgen.signals.circular import wrap
from kfgen.tracker.fixed_point import ONE
from waveforms import as_raw, rhythm, rhythm_tracker

word, gain = st.integers(-ONE // 2, ONE // 2), st.integers(-(2**29), 2**29)


@given(
    st.lists(st.tuples(word, word, gain, gain), min_size=1, max_size=3),
    st.lists(st.tuples(word, gain), max_size=2),
)
def test_the_proof_agrees_with_the_eigenvalues(resonators, poles):
    radius = np.abs(np.linalg.eigvals(closed_loop(resonators, poles).astype(float) / ONE)).max()
    assume(abs(radius - 1) > 1e-4)
    assert is_stable(resonators, poles) == (radius < 1)


def test_the_proof_is_exact_to_the_last_bit():
    assert is_stable([], [(ONE - 5, -1)])
    assert not is_stable([], [(ONE - 4, -1)])
    assert not is_stable([(ONE - 1, 2**16, 2**20, 0)], []), "it would grow while coasting"


def test_an_unstable_filter_is_refused():
    prefilter, solution = restored_filter(rhythm_tracker().filter, 250)
    with pytest.raises(kfgen.KfgenError, match="not stable"):
        quantise_filter(prefilter, replace(solution, gain=-solution.gain), np.ones(1), 0.02, 50)


@pytest.mark.parametrize("rate", [250, 1000, 16_000])
@pytest.mark.parametrize("model", ["bank", "pink", "white"])
def test_fixed_point_follows_floating_point_under_a_large_offset(model, rate):
    tracker = kfgen.fit(
        as_raw(rhythm(40, 250, uv=5 / 2**0.5), 250), model=model, rate=rate, mains=50, holdout=0
    )
    step = tracker.device.uv_per_count
    uv = step * np.rint((150_000 + rhythm(12, rate, uv=5 / 2**0.5, seed=1)) / step)
    fixed = kfgen.simulate(tracker, as_raw(uv, rate), armed=False).phase
    floating = np.angle(track(*restored_filter(tracker.filter, rate), uv))
    rms_deg = np.degrees(np.sqrt(np.mean(wrap(fixed - floating)[rate:] ** 2)))
    print(f"{model} at {rate} Hz: {rms_deg:.3f}° RMS")
    assert 0 < rms_deg < 0.5


def test_the_stated_range_is_tracked_and_more_closes_a_gate():
    tracker = rhythm_tracker()
    wave = np.sin(2 * np.pi * 10.5 * np.arange(2500) / 250) * tracker.scaling.range_uv
    inside, beyond = (
        kfgen.simulate(tracker, as_raw(k * wave, 250), armed=False) for k in (0.9, 1.2)
    )
    floating = track(*restored_filter(tracker.filter, 250), 0.9 * wave)
    assert inside.amplitude[500:] == pytest.approx(np.abs(floating[500:]), rel=1e-3)
    assert not inside.closed("saturated").any()
    assert beyond.closed("saturated")[50:].all()
    assert tracker.scaling.range_uv >= 16 * tracker.scaling.peak_uv
