"""The zero-phase analytic signal that stands for the true phase of a recording.

Filtering forwards and backwards multiplies the spectrum by |H|², so every filter here is applied
as that gain in one FFT, whatever its length.
"""

import numpy as np
from scipy import fft, signal

from kfgen.errors import InputError
from kfgen.signals.signal import Signal
from kfgen.support import Array, Band

REFERENCES = ("fir", "zrenner")
_FIR_CYCLES = 10
_PAD_CYCLES = 30
# Above this many samples a cycle, a filter's response no longer depends on the sample rate.
_DESIGN_SAMPLES_PER_CYCLE = 128


def reference_signal(
    uv: Array, sfreq: float, band: Band, kind: str = "fir", peak_hz: float | None = None
) -> Array:
    """Return the complex analytic signal, in µV, of the rhythm in `band`.

    ``fir`` is one Hamming FIR, ten cycles long. ``zrenner`` has the circular mean phase and the
    mean amplitude of 15 filters round `peak_hz`, which defaults to the peak of the spectrum.
    """
    if kind == "zrenner" and peak_hz is None:
        peak_hz = _peak_hz(uv, sfreq, band)
    pad = min(len(uv) - 1, round(_PAD_CYCLES * sfreq / np.mean(band)))
    padded = np.pad(signal.detrend(uv), pad, "reflect", reflect_type="odd")
    size = fft.next_fast_len(len(padded), real=True)
    spectrum = 2 * fft.rfft(padded, size)
    gains = _member_gains(fft.rfftfreq(size, 1 / sfreq), sfreq, band, kind, peak_hz)

    direction, amplitude = np.zeros(len(uv), complex), np.zeros(len(uv))
    for gain in gains:
        member = fft.ifft(spectrum[: len(gain)] * gain, size)[pad : pad + len(uv)]
        if len(gains) == 1:
            return member
        direction += np.sign(member)
        amplitude += np.abs(member)
    return np.sign(direction) * amplitude / len(gains)


def reference_gain(
    freqs_hz: Array, sfreq: float, band: Band, kind: str = "fir", peak_hz: float | None = None
) -> Array:
    """Return the reference's real amplitude response; for a family, the mean of its members'."""
    order = np.argsort(np.abs(freqs_hz))
    gain = np.mean(_member_gains(np.abs(freqs_hz)[order], sfreq, band, kind, peak_hz), axis=0)
    response = np.zeros(len(order))
    response[order[: len(gain)]] = gain
    return response


def check_reference(sfreq: float, band: Band, kind: str) -> None:
    if kind not in REFERENCES:
        raise InputError(f"reference is {kind!r}; use one of {', '.join(REFERENCES)}.")
    if not 0 < band[0] < band[1] < sfreq / 2:
        raise InputError(
            f"the band {band[0]:g}-{band[1]:g} Hz must rise and lie between 0 Hz and half the "
            f"sample rate, {sfreq / 2:g} Hz. Change --band."
        )


def _peak_hz(uv: Array, sfreq: float, band: Band) -> float:
    from kfgen.signals.spectrum import estimate_spectrum, find_peak

    whole = Signal(uv=uv, sfreq=sfreq, good=np.ones(len(uv), bool))
    return find_peak(estimate_spectrum(whole, band), band).freq_hz


def _member_gains(
    freqs_hz: Array, sfreq: float, band: Band, kind: str, peak_hz: float | None
) -> list[Array]:
    """Each filter's gain at ascending `freqs_hz`, cut short where all of them are zero."""
    check_reference(sfreq, band, kind)
    centre = float(np.mean(band))
    rate = min(sfreq, _DESIGN_SAMPLES_PER_CYCLE * centre)
    grid = fft.rfftfreq(fft.next_fast_len(round(512 * rate / centre), real=True) * 2, 1 / rate)
    if kind == "fir":
        taps = signal.firwin(int(_FIR_CYCLES * rate / centre) | 1, band, pass_zero=False, fs=rate)
        responses = [_fir_response(taps, grid)]
    else:
        responses = _zrenner_responses(peak_hz or centre, rate, grid)
    freqs_hz = freqs_hz[freqs_hz <= rate / 2]
    # A second-order Butterworth high-pass, run both ways, takes out the drift.
    drift = freqs_hz**4 / (freqs_hz**4 + (band[0] / 8) ** 4)
    return [drift * np.interp(freqs_hz, grid, np.abs(response) ** 2) for response in responses]


def _fir_response(taps: Array, grid: Array) -> Array:
    return fft.rfft(taps, 2 * (len(grid) - 1))


def _zrenner_responses(peak_hz: float, rate: float, grid: Array) -> list[Array]:
    """The 15 band-pass filters of Zrenner et al. (2020), NeuroImage 214:116761."""
    # The family was made for alpha. Its widths shrink where ±4 Hz would not fit.
    unit_hz = min(1.0, peak_hz / 5, (rate / 2 - peak_hz) / 5)

    def edges(half_width: float) -> list[float]:
        return [peak_hz - half_width * unit_hz, peak_hz + half_width * unit_hz]

    def length(cycles: int) -> int:
        return round(cycles * rate / peak_hz) | 1

    corners = sorted([0, *edges(1), *edges(4), rate / 2])
    firs = [signal.firwin(length(n), edges(1), pass_zero=False, fs=rate) for n in (2, 3, 4, 5)]
    firs += [signal.firls(length(n), corners, [0, 0, 1, 1, 0, 0], fs=rate) for n in (3, 4, 5)]
    # SciPy's order is that of the low-pass prototype, half of the band-pass's.
    iirs = [signal.butter(n, edges(1), "band", output="sos", fs=rate) for n in (2, 4, 6)]
    iirs += [signal.cheby1(n, 0.5, edges(1.5), "band", output="sos", fs=rate) for n in (2, 3, 4)]
    iirs += [
        signal.iirdesign(edges(1), edges(2), 0.5, stop_db, ftype="ellip", output="sos", fs=rate)
        for stop_db in (10, 20)
    ]
    return [_fir_response(taps, grid) for taps in firs] + [
        signal.sosfreqz(sos, grid, fs=rate)[1] for sos in iirs
    ]
