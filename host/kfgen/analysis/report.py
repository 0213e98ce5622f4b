"""The session's report: one self-contained page, in the frame of the fit's."""

from pathlib import Path

from matplotlib.figure import Figure

from kfgen.analysis.figure import Panel, panels_of
from kfgen.analysis.meps import count_rejected
from kfgen.analysis.methods import session_methods
from kfgen.analysis.result import Analysis
from kfgen.analysis.summary import describe
from kfgen.analysis.verification import CHANCE, ENOUGH_MARKERS, MOST_BIAS_DEG, list_counts
from kfgen.project import inline_figure, render_page

_HEADLINES = {
    "go": "The pulses hit their phase",
    "check": "Check this session",
    "stop": "The pulses missed their phase",
}
_GOOD_CSD_DEG = 45.0
_MOST_LOST = 0.25


def render_session(analysis: Analysis) -> str:
    def picture(panel: Panel, width: float) -> str:
        def draw(figure: Figure) -> None:
            figure.set_layout_engine("constrained")
            panel.draw(figure.add_subplot())

        return inline_figure(draw, width)

    findings = _findings(analysis)
    level = max((level for level, _ in findings), key=list(_HEADLINES).index)
    return render_page(
        Path(__file__).with_name("session.html.j2"),
        level=level,
        headline=_HEADLINES[level] if analysis.verification else "The phase was not verified",
        findings=findings,
        summary=[],
        sections=describe(analysis),
        panels=panels_of(analysis),
        picture=picture,
        methods=session_methods(analysis),
    )


def _findings(analysis: Analysis) -> list[tuple[str, str]]:
    findings = _accuracy(analysis)
    if analysis.modelled:
        findings.append(("check", "The log is from a simulated board."))
    if gate := next(iter(analysis.held_back), None):
        findings.append(("go", f"The gate that most often held a pulse back was '{gate}'."))
    if timed_out := sum(analysis.timed_out.values()):
        many = timed_out > _MOST_LOST * (analysis.pulses + analysis.shams)
        text = f"Trials that timed out and were put back: {list_counts(analysis.timed_out)}."
        findings.append(("check" if many else "go", text))
    for name, response in analysis.responses.items():
        rejected = count_rejected(response.meps, analysis.log.real) if response.meps else {}
        if sum(rejected.values()) > _MOST_LOST * analysis.pulses:
            findings.append(
                ("check", f"Many trials of {name} are rejected: {list_counts(rejected)}.")
            )
        if fit := response.regression:
            effect = "depends" if fit.p < CHANCE else "shows no clear dependence"
            findings.append(("go", f"{name} {effect} on the phase (p = {fit.p:.2g})."))
    for title, tests in analysis.tms_eeg.tests.items() if analysis.tms_eeg else ():
        found = [f"{name} (p = {test.p:.2g})" for name, test in tests.items() if test.clusters]
        text = f"has clusters in these measures: {', '.join(found)}" if found else "has no cluster"
        findings.append(("go", f"The EEG's contrast '{title}' {text}."))
    return findings


def _accuracy(analysis: Analysis) -> list[tuple[str, str]]:
    result = analysis.verification
    if result is None:
        return [("check", "To verify it, give the EEG of a session that has shams.")]
    score = result.overall
    if score.count < ENOUGH_MARKERS:
        level = "check"
    elif result.p > CHANCE or abs(score.bias_deg) > MOST_BIAS_DEG:
        level = "stop"
    else:
        level = "go" if score.csd_deg <= _GOOD_CSD_DEG else "check"
    text = (
        f"Of {'only ' * (score.count < ENOUGH_MARKERS)}{score.count} scored markers, "
        f"{score.within_45:.0%} are within ±45° of their target (bias {score.bias_deg:+z.0f}°, "
        f"circular SD {score.csd_deg:.0f}°)."
    )
    findings = [(level, text)]
    if result.left_out:
        many = result.left_out > _MOST_LOST * (score.count + result.left_out)
        text = f"Markers that could not be scored: {list_counts(result.unscored)}."
        findings.append(("check" if many else "go", text))
    return findings
