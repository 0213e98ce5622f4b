"""Choose the firmware and the signal for a device that stands in for a board."""

import logging
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from kfgen.device.emulation.launch import native_port, qemu_port
from kfgen.device.recorder import RECORDER_FILE, read_recorder, recorder_project
from kfgen.errors import InputError
from kfgen.fitting import plan_device
from kfgen.project import project_of
from kfgen.reading import canonical_name, iter_counts, read_recording
from kfgen.signals import demo_recording, oscillator, pink_noise
from kfgen.support import Array
from kfgen.tracker import FILE_NAME, Tracker
from kfgen_codegen.hardware import DEFAULT_HARDWARE
from kfgen_codegen.render import Project
from kfgen_codegen.targets import SOURCES

_log = logging.getLogger(__name__)

_DEFAULT_PROJECT, _DEFAULT_RECORDER = Path("generated"), Path("recorder")
_LOOP_S = 60
_NOISE_SHARE, _NOISE_FLOOR_UV = 0.4, 1.0


def stand_in(kind: str, place: Path | None, play: str | None) -> AbstractContextManager[str]:
    """`place` is a project, or for QEMU an image.

    The default is `generated`, then `recorder`, and then a recorder of the signal's own channels.
    """
    if kind == "qemu":
        return _emulated(place or _DEFAULT_PROJECT)
    place = place or next(filter(_is_project, (_DEFAULT_PROJECT, _DEFAULT_RECORDER)), None)
    if place is None or _is_recorder(place):
        return _native_recorder(place, play)
    return _native_tracker(place, play)


def _emulated(place: Path) -> AbstractContextManager[str]:
    if place.suffix == ".elf":
        if not place.is_file():
            raise InputError(f"there is no image {place}. Build it with `pio run`.")
        return qemu_port(place)
    if _is_recorder(place):
        raise InputError(f"{place} is a recorder, and QEMU has no converter. Use native:{place}.")
    _log.info("emulating an STM32F405, which takes its samples over serial")
    return qemu_port(for_replay(Tracker.load(place), "stm32f4"))


def _is_project(folder: Path) -> bool:
    return (folder / FILE_NAME).exists() or (folder / RECORDER_FILE).exists()


def _is_recorder(folder: Path) -> bool:
    """Also true of one from the first release, which has no `RECORDER_FILE`."""
    return (folder / "src" / "kf_board.h").exists() and not (folder / FILE_NAME).exists()


def _native_recorder(place: Path | None, play: str | None) -> AbstractContextManager[str]:
    raw = read_recording(play) if play else demo_recording(_LOOP_S, 1000)
    if place is None:
        project = recorder_project("teensy41", raw.ch_names[: SOURCES["ads1299"].max_channels])
    else:
        project = read_recorder(place)
    _log.info(
        "no board: modelling %s, whose input is %s", place or "a recorder", play or "synthetic"
    )
    if not play:  # inputs that the demonstration lacks get its spare channels, the best first
        own, wired = (set(map(canonical_name, names)) for names in (raw.ch_names, project.wiring))
        spare = [name for name in raw.ch_names if canonical_name(name) not in wired]
        lacking = [name for name in project.wiring if canonical_name(name) not in own]
        raw.rename_channels(dict(zip(spare, lacking, strict=False)))
    return native_port(project, _counts(raw, project))


def for_replay(tracker: Tracker, target: str) -> Project:
    """The tracker's project, with the serial source in place of its own."""
    room = SOURCES["serial"].max_channels
    if len(tracker.channels) > room:
        raise InputError(f"a board takes at most {room} channels. Fit with --target {target}.")
    build = replace(tracker.build, max_channels=room)
    return replace(project_of(tracker), target=target, source="serial", build=build)


def _native_tracker(place: Path, play: str | None) -> AbstractContextManager[str]:
    tracker = Tracker.load(place)
    project = project_of(tracker)
    if project.source in (None, "serial"):
        if play:
            raise InputError(f"{place} has no converter to play into. Use `replay` instead.")
        _log.info("no board: modelling %s, which takes its samples over serial", place)
        target = project.target if project.source else "teensy41"
        return native_port(for_replay(tracker, target), np.zeros((1, 1)))
    if SOURCES[str(project.source)].streamed:
        if play or project.source != "stream":
            raise InputError(
                f"{place} takes its samples from an amplifier's stream. To try it with no board, "
                "use `kfgen bench`, or `kfgen run` with --trigger none."
            )
        _log.info("no board: modelling %s, which takes a forwarded stream", place)
        return native_port(project, np.zeros((1, 1)))
    _log.info("no board: modelling %s, whose input is %s", place, play or "synthetic")
    counts = _counts(read_recording(play), project) if play else _rhythm(tracker, project)
    return native_port(project, counts)


def _counts(raw: BaseRaw, project: Project) -> Array:
    device = plan_device(project.target, project.source, project.rate_hz, None, project.rate_hz)
    return np.concatenate([counts for counts, _ in iter_counts(raw, project.wiring, device)])


def _rhythm(tracker: Tracker, project: Project) -> Array:
    """Noisy rhythms that the spatial filters pass at about the calibration's amplitudes."""
    rng, samples = np.random.default_rng(0), round(_LOOP_S * project.rate_hz)
    uv = np.zeros((samples, len(project.wiring)))
    for each in (tracker, tracker.second) if tracker.tables.state.second_channels else (tracker,):
        assert each
        weight = dict(zip(each.spatial.channels, each.spatial.weights, strict=True))
        weights = np.array([weight.get(name, 0.0) for name in project.wiring])
        norm, rhythm_hz = np.linalg.norm(weights), each.levels.rhythm_hz
        rhythm = oscillator(samples, project.rate_hz, rhythm_hz, rhythm_hz / 20, rng).real
        noise = np.array([pink_noise(samples, project.rate_hz, 1.5, rng) for _ in weights]).T
        size_uv = each.levels.amplitude_uv[50] / norm
        uv += size_uv * (np.outer(rhythm, weights / norm) + _NOISE_SHARE * noise)
    # The modelled converter takes counts at the default gain, and applies its own.
    uv_per_count = project.uv_per_count * project.hardware.gain / DEFAULT_HARDWARE.gain
    return np.rint(rng.normal(uv, _NOISE_FLOOR_UV) / uv_per_count)
