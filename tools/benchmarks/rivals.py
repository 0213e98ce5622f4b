"""Count the rivals' instructions on an emulated Cortex-M7: python -m tools.benchmarks.rivals

Exits with 1 where kfgen's margin is missed, or where a baseline computes a wrong phase.
"""

import logging
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import linalg, signal
from tools.markdown import print_markdown

import kfgen
from kfgen.bench.cost.emulator import Emulator
from kfgen.comparison.peers.echt import Echt
from kfgen.comparison.peers.peap import Peap
from kfgen.comparison.peers.phastimate import ZRENNER_2018
from kfgen.fitting.design.linear import loops
from kfgen.fitting.design.stored import restored_filter
from kfgen.signals.circular import wrap
from kfgen.signals.synthetic import demo_recording, oscillator, pink_noise
from kfgen.support.arrays import Array
from kfgen.tracker.fixed_point import fixed
from kfgen_codegen.core import core_files, tables_file

_RATE_HZ, _BAND = 1000, (8.0, 13.0)
# The paper's AR order; three cycles of ecHT, a short choice; PHASTIMATE's 2018 settings.
_SIZES = {"AR_ORDER": 100, "ECHT_TAPS": 300, "WINDOW": 500, "ORDER": 128, "EDGE": 64}
_SIZES |= {"LAGS": 30, "HILBERT": 128}
# The cheapest of PEAP's published settings.
_SIZES |= {"PEAP_WINDOW": 700, "PEAP_LAGS": 110, "PEAP_AHEAD": 110}
_SAMPLES, _CHECKED = 900, 4
Expected = Callable[[Array], float]


def _kfgen(tracker: kfgen.Tracker) -> Expected:
    prefilter, solution = restored_filter(tracker.filter, _RATE_HZ)
    return lambda past: np.angle(loops(prefilter, solution)[1].run(past, solution.readout)[-1])


def _autoregressive(chip: Emulator) -> Expected:
    lags = np.arange(1, _SIZES["AR_ORDER"] + 1)
    psi, pole = -np.cumprod((lags - 1.75) / lags), 0.997 * np.exp(2j * np.pi * 10.5 / _RATE_HZ)
    rotation = np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])
    transition = linalg.block_diag(rotation, linalg.companion(np.append(1, -psi)))
    observation = np.isin(range(len(transition)), (0, 2)) * 1.0
    drive = np.diag(np.pad([0.3, 0.3, 1], (0, len(psi) - 1)))
    covariance = linalg.solve_discrete_are(transition.T, observation[:, None], drive, [[1e-6]])
    gain = covariance @ observation / (observation @ covariance @ observation)
    _fill(chip, "ar_table", np.transpose([fixed(psi, 31), fixed(gain[2:], 29)]))
    _fill(
        chip, "ar_oscillator", np.array(fixed(rotation[:, 0], 31) + fixed(rotation @ gain[:2], 29))
    )

    def expected(past: Array) -> float:
        state = np.zeros(len(transition))
        for value in past:
            state = transition @ (state + gain * (value - observation @ state))
        return float(np.arctan2(state[1], state[0]))

    return expected


def _echt(chip: Emulator) -> Expected:
    length = _SIZES["ECHT_TAPS"]
    sos = signal.butter(1, _BAND, "band", fs=_RATE_HZ, output="sos")
    gain = signal.sosfreqz(sos, np.fft.rfftfreq(length, 1 / _RATE_HZ), fs=_RATE_HZ)[1]
    _fill(chip, "echt_taps", np.array(fixed(np.fft.ifft(gain, length).view(float), 32)))
    return lambda past: Echt(3, 1).phase(past[None, -length:], _RATE_HZ, _BAND)[0]


def _phastimate(chip: Emulator) -> Expected:
    order, length = _SIZES["ORDER"], _SIZES["HILBERT"]
    taps = signal.firwin(order + 1, _BAND, pass_zero=False, fs=_RATE_HZ)
    _fill(chip, "band_taps", np.convolve(taps, taps)[order:])
    _fill(
        chip, "hilbert_taps", signal.hilbert(np.eye(length))[:, length // 2 - 1].copy().view(float)
    )
    return lambda past: ZRENNER_2018.phase(past[None, -_SIZES["WINDOW"] :], _RATE_HZ, _BAND)[0]


def _peap(chip: Emulator) -> Expected:
    window, lags, ahead = (_SIZES[f"PEAP_{name}"] for name in ("WINDOW", "LAGS", "AHEAD"))
    cycles = float(np.mean(_BAND)) / _RATE_HZ
    peap = Peap(window * cycles, lags * cycles, ahead * cycles)
    taps = peap.analytic(np.eye(window + ahead), _RATE_HZ, _BAND)[:, window - 1]
    _fill(chip, "peap_taps", taps.copy().view(float))
    return lambda past: peap.phase(past[None, -window:], _RATE_HZ, _BAND)[0]


def _fill(chip: Emulator, name: str, values: Array) -> None:
    chip.write(
        chip.address[name], values.astype("<f4" if values.dtype == float else "<i4").tobytes()
    )


def _count(chip: Emulator, name: str, expected: Expected, samples: Array) -> tuple[int, float]:
    """The most instructions, and the largest error in degrees, over the last few samples."""
    filler = f"{name}_fill" if f"{name}_fill" in chip.address else f"{name}_step"
    counts, errors = [], []
    for index, sample in enumerate(samples.astype(int).tolist(), 1):
        if index <= len(samples) - _CHECKED:
            chip.call(filler, sample % 2**32)
            continue
        counts.append(chip.call(f"{name}_step", sample % 2**32))
        x, y = np.frombuffer(chip.read(chip.address["result"], 8), "<i4")
        errors.append(np.arctan2(y, x) - expected(samples[:index]))
    return max(counts), float(np.degrees(np.abs(wrap(np.array(errors))).max()))


def baselines(tracker: kfgen.Tracker) -> bool:
    core = core_files(tracker.build)
    files = {name: text for name, text in core.items() if name.endswith(".h")}
    files |= tables_file(tracker.tables, tracker.channels)
    files["baselines.c"] = Path(__file__).with_name("baselines.c").read_text()
    files["sizes.h"] = "".join(f"#define {name} {value}\n" for name, value in _SIZES.items())
    chip, rng = Emulator(files, "cortex-m7"), np.random.default_rng(0)
    rhythm = oscillator(_SAMPLES, _RATE_HZ, 10.5, 1, rng).real
    samples = np.rint(1e6 * (rhythm + 0.5 * pink_noise(_SAMPLES, _RATE_HZ, 1.5, rng)))
    methods = {
        "kfgen": ("kfgen `bank`", _kfgen(tracker), 1),
        "ar": ("AR(100) pink filter, steady state", _autoregressive(chip), 3),
        "echt": ("ecHT as a 300-tap FIR", _echt(chip), 5),
        "phastimate": ("PHASTIMATE, 2018 settings", _phastimate(chip), 100),
        "peap": ("PEAP, its cheapest settings", _peap(chip), 1),
    }
    results = {name: _count(chip, name, method[1], samples) for name, method in methods.items()}
    rows, passed = (
        [["Tracker alone", "Instructions", "Times kfgen's", "Wanted", "From its float form"]],
        True,
    )
    for name, (count, error_deg) in results.items():
        title, _, wanted = methods[name]
        ratio = count / results["kfgen"][0]
        passed &= ratio >= wanted and error_deg < 1
        rows.append(
            [
                title,
                f"{count:,}",
                f"{ratio:.1f}",
                f"{wanted} or more" * (wanted > 1),
                f"{error_deg:.3f}°",
            ]
        )
    print_markdown(rows)
    return passed


if __name__ == "__main__":
    logging.getLogger("kfgen").setLevel(logging.ERROR)
    sys.exit(not baselines(kfgen.fit(demo_recording(60), target="teensy41")))
