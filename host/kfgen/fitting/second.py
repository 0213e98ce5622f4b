"""The other channels of a fit: the second rhythm's signal and band, and the muscles."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from mne.io import BaseRaw
from mne.io.constants import FIFF

from kfgen.errors import InputError
from kfgen.fitting.planning import Calibration, Plan, check_band, check_length, with_mains
from kfgen.fitting.rhythms import RHYTHMS, at_usual_site, centred_band
from kfgen.reading import extract_signal, usable_channels, with_role
from kfgen.signals import Signal, SpatialFilter
from kfgen.spatial import Spatial, choose_filter
from kfgen.support import caught_warnings
from kfgen.tracker import Protocol, gate_channels, muscle_inputs, second_options, source_of
from kfgen_codegen.state import MAX_SECOND_CHANNELS

_log = logging.getLogger(__name__)

_OPTIONS = re.compile(r"--(?=(band|rhythm|channel|laplacian|weights|spatial|near)\b)")
_LAPLACIAN_CHANNELS = 5
_ALIKE = 0.9


@contextmanager
def muscles_as_emg(raw: BaseRaw, protocol: Protocol) -> Iterator[None]:
    """Within this block, no reference, filter or check of the EEG takes the muscles' channels."""
    named = {name for pair in muscle_inputs(protocol, tuple(raw.ch_names)) for name in pair}
    if named and set(with_role(raw, "brain")) <= named:
        raise InputError("muscle_channels leaves no channel for the EEG. Name only the EMG there.")
    # A copy of the recording might not fit in memory.
    kinds = [(entry, entry["kind"]) for entry in raw.info["chs"] if entry["ch_name"] in named]
    for entry, _ in kinds:
        entry["kind"] = FIFF.FIFFV_EMG_CH
    try:
        yield
    finally:
        for entry, kind in kinds:
            entry["kind"] = kind


@contextmanager
def about_the_second() -> Iterator[None]:
    """Make the errors and warnings of a fit's stages speak of the second rhythm and its options."""

    def reworded(text: str) -> str:
        return f"for the second rhythm, {_OPTIONS.sub('--second-', text)}"

    try:
        with caught_warnings() as warnings:
            yield
    except InputError as error:
        raise InputError(reworded(str(error))) from None
    for text in warnings:
        _log.warning("%s", reworded(text))


def second_site(raw: BaseRaw, protocol: Protocol) -> Spatial | None:
    """None without a second rhythm. With no site of its own, it shares the first's filter."""
    if not second_options(protocol):
        for condition in (each for each in protocol.condition if each.asks_second):
            raise InputError(
                f"condition {condition.name!r} waits for a second rhythm, and none is chosen. "
                "Give its site, such as --second-laplacian C4, or its band, such as "
                "--second-rhythm spindle."
            )
        return None
    with about_the_second():
        site = Spatial(
            channel=protocol.second_channel,
            laplacian=protocol.second_laplacian,
            weights=dict(protocol.second_weights) if protocol.second_weights else None,
            method=protocol.second_spatial,
            near=protocol.second_near,
        )
        return at_usual_site(raw, protocol.second_rhythm, site) if protocol.second_rhythm else site


def _free_inputs(raw: BaseRaw, plan: Plan) -> int | None:
    """What the gates leave for the two filters; None where every usable channel has an input."""
    free = source_of(plan.device).max_channels
    free -= len(gate_channels(plan.protocol, tuple(raw.ch_names)))
    return None if len(usable_channels(raw)) <= free else free


def reserved_inputs(raw: BaseRaw, plan: Plan, site: Spatial | None) -> int:
    """How many inputs the first filter should leave to the second."""
    if not site or site == Spatial() or (free := _free_inputs(raw, plan)) is None:
        return 0
    if site.laplacian or site.method:
        return min(free // 2, MAX_SECOND_CHANNELS if site.method else _LAPLACIAN_CHANNELS)
    return len(plan.protocol.second_weights or [site.channel])


def prepare_second(
    raw: BaseRaw, plan: Plan, first: Calibration, site: Spatial
) -> tuple[Calibration, Plan]:
    """The same stretch of the recording, the same device and the same model as the first's."""
    protocol, sfreq, stop = plan.protocol, raw.info["sfreq"], len(first.training.uv)
    name = protocol.second_rhythm
    band = protocol.second_band_hz or (RHYTHMS[name].search_hz if name else plan.settings.band_hz)
    check_band(band, sfreq, plan.device)
    chosen, free = first.spatial, _free_inputs(raw, plan)
    if site != Spatial():
        adapts = free is not None and (site.laplacian or site.method)
        room = max(free - len(chosen.channels), 1) if free and adapts else len(raw.ch_names)
        chosen = choose_filter(
            raw,
            site,
            band,
            stop_s=stop / sfreq,
            max_channels=min(room, MAX_SECOND_CHANNELS) if site.method else room,
            seed=plan.settings.seed,
        )
    if len(chosen.channels) > MAX_SECOND_CHANNELS:
        raise InputError(
            f"the spatial filter has {len(chosen.channels)} channels, and there is room for "
            f"{MAX_SECOND_CHANNELS}. Use --laplacian, --spatial ssd or fewer --weights."
        )
    signal = extract_signal(raw, chosen)
    training = Signal(signal.uv[:stop], sfreq, signal.good[:stop])
    check_length(training, band, scored=False)
    if name and not protocol.second_band_hz:
        band = centred_band(training, name)
        check_band(band, sfreq, plan.device)
    if max(band[0], plan.settings.band_hz[0]) < min(band[1], plan.settings.band_hz[1]):
        _check_apart(first.spatial, chosen)
    calibration = Calibration(
        chosen, signal, training, replace(first.recording, sha256=signal.sha256())
    )
    own = Protocol(**second_options(protocol))
    plan = Plan(replace(plan.settings, band_hz=(band[0], band[1])), plan.device, own)
    mains = plan.settings.mains_hz
    return calibration, with_mains(plan, raw, calibration, mains[0] if len(mains) == 1 else None)


def _check_apart(first: SpatialFilter, second: SpatialFilter) -> None:
    one, other = (dict(zip(each.channels, each.weights, strict=True)) for each in (first, second))
    shared = sum(weight * other.get(name, 0) for name, weight in one.items())
    if abs(shared) > _ALIKE * np.linalg.norm(first.weights) * np.linalg.norm(second.weights):
        raise InputError(
            f"the signal ({second.description}) and the band are nearly those of the first. "
            "Choose another site with --laplacian or --channel, or another --band."
        )
