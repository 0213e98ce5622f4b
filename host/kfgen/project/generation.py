"""Write the project that a tracker describes."""

import logging
import os
from dataclasses import replace
from pathlib import Path

from kfgen.errors import InputError
from kfgen.fitting import check_port, network_of, with_lead, with_stream_settings
from kfgen.project.folder import write_folder
from kfgen.project.limits import earlier_protocol, warn_of_changes, with_kept_limits
from kfgen.project.report.page import render_report
from kfgen.project.report.verdict import HEADLINES, Verdict, verdict_of
from kfgen.simulation import Legend
from kfgen.support import check_choice, check_type, text_cell
from kfgen.tracker import FILE_NAME, Tracker, tracker_text
from kfgen_codegen.library import with_prefix
from kfgen_codegen.network import Network
from kfgen_codegen.render import Project, render_project
from kfgen_codegen.targets import SOURCES, TARGETS

_log = logging.getLogger(__name__)

REPORT_NAME = "report.html"


def generate(
    tracker: Tracker,
    out: str | os.PathLike[str] = "generated",
    target: str | None = None,
    *,
    lead_ms: float | None = None,
    edge_delay_ms: float | None = None,
    network: Network | None = None,
) -> Tracker:
    """Write the firmware project, `tracker.json` and `report.html` to the folder `out`.

    A failure leaves the folder as it was. Returns the tracker as written, which is for `target`
    where one is given; its tables, rate and lead are the same on every target. A tracker that was
    in the folder is kept under `replaced/`, and its hard limits stay unless the protocol sets them.

    `lead_ms` changes the whole delay to cancel, as in `kfgen.fit`. That needs no recording: the
    readout is fitted again, and is scored on the held-out EEG that the tracker keeps.

    `edge_delay_ms` is for the sources ``stream`` and ``neurone``. Every edge is put off by it, and
    the lead grows by as much. It should cover two packets and their jitter. `network` is for
    ``neurone``. The tracker keeps both.
    """
    check_type("tracker", tracker, Tracker)
    if lead_ms is not None:
        tracker = with_lead(tracker, lead_ms)
    tracker = with_stream_settings(tracker, edge_delay_ms, network)
    tracker, verdict = write_files(tracker, Path(out), target)
    if verdict.level == "stop":
        _log.warning("%s. %s", HEADLINES["stop"], " ".join(verdict.reasons))
    return tracker


def write_files(tracker: Tracker, out: Path, target: str | None) -> tuple[Tracker, Verdict]:
    """Returns the tracker as written, and the verdict with which its report opens."""
    tracker = _for_target(tracker, target or tracker.device.target)
    if earlier := earlier_protocol(out):
        protocol = with_kept_limits(tracker.protocol, earlier, out)
        if protocol is not tracker.protocol:
            tracker = tracker.with_protocol(protocol)
        warn_of_changes(protocol, earlier, out)
    verdict = verdict_of(tracker)
    files = with_prefix(render_project(project_of(tracker)), tracker.device.name) | {
        REPORT_NAME: render_report(tracker, verdict),
        "weights.tsv": _weights(tracker),
        FILE_NAME: tracker_text(tracker),
    }
    write_folder(out, files)
    return tracker, verdict


def project_of(tracker: Tracker) -> Project:
    device = tracker.device
    return Project(
        target=device.target,
        source=device.source if TARGETS[device.target].board else None,
        rate_hz=device.rate_hz,
        edge_delay_us=device.edge_delay_us,
        uv_per_count=device.uv_per_count,
        uv_per_output=tracker.scaling.uv_per_output,
        uv_per_state=tracker.scaling.uv_per_state,
        build=tracker.build,
        tables=tracker.tables,
        channels=tracker.channels,
        inputs=device.inputs,
        hardware=device.hardware,
        network=network_of(tracker),
        lead_ms=device.lead_ms,
        legend=Legend.of(tracker).pack(),
    )


def _for_target(tracker: Tracker, target: str) -> Tracker:
    check_choice("target", target, TARGETS)
    check_port(target, tracker.device.source)
    name = None if TARGETS[target].board else tracker.device.name
    device = replace(tracker.device, target=target, name=name)
    build = replace(tracker.build, narrow=TARGETS[target].narrow)
    if TARGETS[target].board and not device.source:
        room = SOURCES["serial"].max_channels
        if len(tracker.channels) > room:
            raise InputError(
                f"this tracker has {len(tracker.channels)} channels, too many for a board. Run "
                f"`kfgen fit --target {target}`, which keeps to the board's."
            )
        device, build = replace(device, source="serial"), replace(build, max_channels=room)
        _log.warning(
            "this tracker was fitted for no converter, so the board will take samples over serial. "
            "For a converter's rate and delay, run `kfgen fit --target %s`.",
            target,
        )
    elif TARGETS[tracker.device.target].board and not TARGETS[target].board:
        _log.info(
            "the library keeps the board's %g Hz and %g ms lead", device.rate_hz, device.delay_ms
        )
    return tracker.model_copy(update={"device": device, "build": build})


def _weights(tracker: Tracker) -> str:
    """The spatial filter as a file for --weights."""
    rows = zip(tracker.spatial.channels, tracker.spatial.weights, strict=True)
    return "channel\tweight\n" + "".join(f"{text_cell(name)}\t{w!r}\n" for name, w in rows)
