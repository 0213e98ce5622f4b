"""A methods paragraph with one session's parameters."""

from kfgen import __version__
from kfgen.analysis.meps import MEP_UV, count_rejected
from kfgen.analysis.responses import Response
from kfgen.analysis.result import Analysis
from kfgen.analysis.tms_eeg.clusters import FORMING_P, PERMUTATIONS
from kfgen.analysis.tms_eeg.conditions import TmsEeg
from kfgen.analysis.verification import list_counts
from kfgen.project import methods_paragraph


def session_methods(analysis: Analysis) -> str:
    """Return one line for each paragraph."""
    paragraphs = [
        [methods_paragraph(analysis.tracker)] if analysis.tracker else [],
        _session(analysis),
        _responses(analysis, analysis.responses) if analysis.responses else [],
        _tms_eeg(analysis.tms_eeg) if analysis.tms_eeg else [],
    ]
    return "\n".join(" ".join(sentences) for sentences in paragraphs if sentences)


def _session(analysis: Analysis) -> list[str]:
    runs = f" in {len(analysis.log.restarts) + 1} runs" if analysis.log.restarts else ""
    sentences = [
        f"The session had {analysis.pulses} real and {analysis.shams} sham trials{runs}, and was "
        f"analysed with kfgen {__version__}."
    ]
    lead_ms = float(analysis.log.by_trial("lead_ms").max())
    if analysis.tracker and abs(lead_ms - analysis.tracker.device.lead_ms) > 0.01:
        sentences.append(f"To cover its delays, the phase was predicted {lead_ms:g} ms ahead.")
    if timed_out := sum(analysis.timed_out.values()):
        sentences.append(
            f"A trial was put back if its brain state did not come in time (n = {timed_out})."
        )
    if result := analysis.verification:
        score = result.overall
        more = f" ({result.left_out} more could not be scored)" if result.left_out else ""
        sentences.append(
            f"At {score.count} markers with no stimulus{more}, the phase from a zero-phase filter "
            f"differed from the target by {score.bias_deg:+z.1f}° on average, with a circular SD "
            f"of {score.csd_deg:.1f}°."
        )
    return sentences


def _responses(analysis: Analysis, responses: dict[str, Response]) -> list[str]:
    sentences = []
    muscles = {name: each.meps for name, each in responses.items() if each.meps}
    if meps := next(iter(muscles.values()), None):
        rejected = (
            f"{name}: {list_counts(count_rejected(each, analysis.log.real)) or 'none'}"
            for name, each in muscles.items()
        )
        sentences += [
            f"MEPs were measured peak to peak from {meps.window_ms[0]:g} to {meps.window_ms[1]:g} "
            f"ms after the test pulse. For those of at least {MEP_UV:g} µV, the onset was where "
            "the first deflection left the background.",
            f"A trial was rejected if its EMG exceeded {meps.max_background_uv:g} µV RMS in the "
            f"100 ms before the first pulse, or could not be measured ({'; '.join(rejected)}).",
        ]
    if analysis.least_amplitude_uv is not None:
        sentences.append(
            f"Trials with a rhythm under {analysis.least_amplitude_uv:.3g} µV were left out."
        )
    if fitted := next((each for each in responses.values() if each.regression), None):
        sentences.append(
            f"{'The logarithm of each' if fitted.log else 'Each'} response was regressed on the "
            "cosine and sine of the target phase, with an F test against a flat line and no "
            "correction for the number of responses."
        )
    if any(each.paired for each in responses.values()):
        sentences.append(
            "A paired-pulse ratio is the mean conditioned response over the mean response to "
            "single pulses at the same phase. Only single pulses entered the regression."
        )
    return sentences


def _tms_eeg(result: TmsEeg) -> list[str]:
    epochs, sentences = result.epochs, []
    cuts = " and ".join(f"{start:g} to {stop:g} ms" for start, stop in result.cut_ms or ())
    sentences.append(
        f"TMS-EEG used {len(epochs)} epochs of {len(result.channels)} channels, from "
        f"{epochs.tmin:.1f} to {epochs.tmax:.1f} s at {epochs.info['sfreq']:g} Hz, with a baseline "
        "from -500 to -50 ms."
    )
    sentences.append(
        f"Round each pulse, {cuts} was interpolated; the epochs were not otherwise cleaned or "
        "re-referenced."
        if cuts
        else "[Describe how the epochs were cleaned.]"
    )
    sentences.append(
        "After each condition's average was removed, induced power was taken from Morlet wavelets "
        "(2.6 cycles at 4 Hz, and 0.2 more for each hertz) and z-scored within each trial."
    )
    if any(each.coupling for each in result.conditions.values()):
        sentences.append(
            "Coupling was each trial's mean vector length of gamma amplitude over theta phase, "
            "divided by the mean amplitude."
        )
    if matched := [name for name, each in result.conditions.items() if each.sham]:
        sentences.append(
            f"Sham trials of the same phase were subtracted from {', '.join(matched)}."
        )
    if result.tests:
        sentences.append(
            "Each measure was tested by cluster permutation in MNE-Python, over its bands, times "
            f"and channels: Welch's t, clusters formed at p < {FORMING_P:g} (two-sided), and "
            f"{PERMUTATIONS} sign flips of the trials' residuals under the null hypothesis."
        )
    return sentences
