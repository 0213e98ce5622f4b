"""Turn a sine, an oscillator or a recording into what the phantom plays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.signal import butter, sosfiltfilt

from kfgen.errors import InputError
from kfgen.reading import Resampler
from kfgen.signals import Signal, reference_signal
from kfgen.simulation import ReferencePhase
from kfgen.support import Array
from kfgen.tracker import Tracker
from kfgen_codegen.tables import TICKS_PER_S

# From firmware/phantom/.
STEP_TICKS = 1000
SWING_CODES = 1750
_TERMS = 8
_Q16, _Q30 = 2**16, 2**30

DAC_UV_PER_CODE = 3.3e6 / 4096
EXPONENT = 1.5
"""Of the 1/f noise, as in HarPULL's simulations."""
_KNOTS_A_CYCLE = 50
_LOWEST_CORNER, _CORNER_RATIO = 1 / 32, 2.7
_HEADROOM_SDS = 5
_DRIFT_CORNER = 1 / 20


@dataclass(frozen=True, kw_only=True)
class Programme:
    description: str
    freq_hz: float
    bandwidth_hz: float = 0.0
    recipe: tuple[int, ...] = (0,) * (5 + 2 * _TERMS)
    """`kf_recipe_t`; by default, silence."""
    knots: Array | None = None
    """Rows of `kf_knot_t`, for a signal that the host sends."""

    @property
    def knot_ticks(self) -> int:
        return _knot_ticks(self.freq_hz)


SILENCE = Programme(description="silence", freq_hz=1)


def _knot_ticks(freq_hz: float) -> int:
    return STEP_TICKS * round(TICKS_PER_S / STEP_TICKS / _KNOTS_A_CYCLE / freq_hz)


def _angle(freq_hz: float) -> float:
    """Radians from one knot to the next."""
    return 2 * np.pi * freq_hz * _knot_ticks(freq_hz) / TICKS_PER_S


def _recipe(
    seed: int, pole: complex, amplitude: float, drive: float, poles: Array, drives: Array
) -> tuple[int, ...]:
    """The amplitude and the drives are in codes."""
    terms = np.column_stack([poles * _Q30, drives * _Q16]).ravel()
    words = [seed, pole.real * _Q30, pole.imag * _Q30, amplitude * _Q16, drive * _Q16, *terms]
    return tuple(round(word) for word in words)


def check_fits(amplitude_uv: float, most_uv: float) -> None:
    if amplitude_uv > most_uv:
        raise InputError(
            f"at {amplitude_uv:g} µV the signal would clip in the phantom's DAC. Give an "
            f"--amplitude-uv of {0.99 * most_uv:.3g} or less, or a lower --attenuation."
        )


def sine(freq_hz: float, amplitude_uv: float, uv_per_code: float) -> Programme:
    check_fits(amplitude_uv, SWING_CODES * uv_per_code)
    turn, none = np.exp(1j * _angle(freq_hz)), np.zeros(_TERMS)
    return Programme(
        description=f"a {freq_hz:g} Hz sine of {amplitude_uv:.3g} µV",
        freq_hz=freq_hz,
        recipe=_recipe(0, turn, amplitude_uv / uv_per_code, 0, none, none),
    )


@dataclass(frozen=True)
class Oscillator:
    """A Matsuda-Komaki oscillator in 1/f noise."""

    freq_hz: float
    bandwidth_hz: float
    """The full width of its peak at half height."""
    snr_db: float
    """The spectrum at the peak, rhythm and noise together, over the noise alone there."""

    @property
    def _pole(self) -> complex:
        return complex(np.exp(_angle(self.freq_hz) * (1j - self.bandwidth_hz / self.freq_hz / 2)))

    @property
    def _noise(self) -> tuple[Array, Array]:
        """The pole and the variance of each term, beside a rhythm of unit variance."""
        angle = _angle(self.freq_hz)
        corners = _LOWEST_CORNER * _CORNER_RATIO ** np.arange(_TERMS)
        poles, variances = np.exp(-corners * angle), corners ** (1 - EXPONENT)

        def density(pole: Any, at: float) -> Array:
            return np.asarray((1 - abs(pole) ** 2) / abs(1 - pole * np.exp(-1j * at)) ** 2)

        rhythm = (density(self._pole, angle) + density(self._pole, -angle)) / 2
        noise = rhythm / (10 ** (self.snr_db / 10) - 1)
        return poles, variances * noise / (variances @ density(poles, angle))

    @property
    def noise_variance(self) -> float:
        """At all frequencies, over the rhythm's."""
        return float(self._noise[1].sum())

    def largest_uv(self, uv_per_code: float) -> float:
        """The RMS of the strongest rhythm that, with its noise, all but never clips."""
        return SWING_CODES * uv_per_code / _HEADROOM_SDS / (1 + self.noise_variance) ** 0.5

    def programme(self, rms_uv: float, uv_per_code: float, seed: int) -> Programme:
        check_fits(rms_uv, self.largest_uv(uv_per_code))
        codes, (poles, variances) = rms_uv / uv_per_code, self._noise
        drive = codes * np.sqrt(1 - abs(self._pole) ** 2)
        return Programme(
            description=f"a {self.freq_hz:g} Hz oscillator, {self.bandwidth_hz:.2g} Hz wide, of "
            f"{rms_uv:.3g} µV RMS, whose peak is {self.snr_db:.3g} dB over 1/f noise",
            freq_hz=self.freq_hz,
            bandwidth_hz=self.bandwidth_hz,
            recipe=_recipe(
                seed, self._pole, 0, drive, poles, codes * np.sqrt(variances * (1 - poles**2))
            ),
        )


def playback(signal: Signal, tracker: Tracker, start_s: float, uv_per_code: float) -> Programme:
    """Where the truth is unknown it is zero, so that no pulse there is scored."""
    settings, freq_hz, peak_hz = tracker.settings, tracker.levels.rhythm_hz, tracker.rhythm.freq_hz
    drift = butter(2, _DRIFT_CORNER * freq_hz, "high", fs=signal.sfreq, output="sos")
    resample = Resampler(signal.sfreq, TICKS_PER_S / _knot_ticks(freq_hz))
    first = round(start_s * resample.rate_hz)
    codes = resample(sosfiltfilt(drift, signal.uv)) / uv_per_code
    rhythm = reference_signal(
        codes, resample.rate_hz, settings.band_hz, settings.reference, peak_hz
    )
    known = ReferencePhase(signal, settings, 0, peak_hz).known(
        np.arange(len(codes)) / resample.rate_hz
    )
    codes, rhythm, known = codes[first:], rhythm[first:], known[first:]
    if not known.any():
        raise InputError("the recording has no clean stretch to play. Give another.")
    gain = min(1, SWING_CODES / np.abs(codes[known]).max())
    rhythm = gain * known * rhythm
    # Only artefacts clip, and they are not scored.
    rows = np.column_stack([gain * codes, rhythm.real, rhythm.imag]).clip(-SWING_CODES, SWING_CODES)
    scaled = f", scaled by {gain:.2g} to fit the DAC" if gain < 1 else ""
    return Programme(
        description=f"{len(codes) / resample.rate_hz:.0f} s of a recording, from {start_s:.0f} s"
        f"{scaled}; the truth is its zero-phase reference",
        freq_hz=freq_hz,
        knots=np.rint(rows * _Q16).astype("<i4"),
    )
