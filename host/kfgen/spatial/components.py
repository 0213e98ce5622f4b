"""Rank a decomposition's components and take one."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from kfgen.errors import InputError
from kfgen.spatial.calibration import Calibration
from kfgen.spatial.movement import Periods
from kfgen.spatial.pattern import Anchor, pattern_of, peak_of
from kfgen.support import Array

logger = logging.getLogger(__name__)

_RHYTHMIC_DB = 3.0
_DESYNCHRONISED_DB = 1.0


@dataclass(frozen=True)
class Component:
    number: int
    """From 1, in order of SNR."""
    weights: Array
    pattern: Array
    snr_db: float
    drop_db: float | None
    """The fall in power during movement."""


def rank_components(data: Calibration, filters: Array, periods: Periods | None) -> list[Component]:
    covariance = data.covariance(data.band)
    sources = filters @ data.uv
    snr_db = [data.snr_db(source) for source in sources]
    order = sorted(range(len(filters)), key=lambda index: -snr_db[index])
    return [
        Component(
            number=number,
            weights=filters[index],
            pattern=pattern_of(filters[index], covariance),
            snr_db=snr_db[index],
            drop_db=periods.drop_db(data.filtered(data.band, sources[index])) if periods else None,
        )
        for number, index in enumerate(order, 1)
    ]


def pick_component(
    components: list[Component],
    channels: tuple[str, ...],
    number: int | None,
    near: Anchor | None,
    motor: Sequence[Anchor],
) -> tuple[Component, str]:
    """Return the component to track and the reason, after listing them all.

    `motor` are the electrodes over the sensorimotor cortex, where the montage is known.
    """
    if number is None:
        chosen, reason = _best(components, near, motor)
    elif number <= len(components):
        chosen, reason = components[number - 1], "as asked"
    else:
        raise InputError(f"--component is {number}, but there are only {len(components)}.")
    for shown in components:
        logger.info(
            "%s component %d: SNR %.1f dB, strongest at %s%s",
            "*" if shown is chosen else " ",
            shown.number,
            shown.snr_db,
            channels[peak_of(shown.pattern)],
            "" if shown.drop_db is None else f", {-shown.drop_db:+.1f} dB in movement",
        )
    return chosen, reason


def _best(
    components: list[Component], near: Anchor | None, motor: Sequence[Anchor]
) -> tuple[Component, str]:
    where = ""
    if near:
        components = [c for c in components if near.lies_over(c.pattern)]
        where = f" near {near.name}"
        if not components:
            raise InputError(
                f"no component lies near {near.name}. Use --laplacian {near.name} or "
                "--spatial lcmv, or leave out --near to see where the components lie."
            )
    if components[0].drop_db is not None:
        rhythmic = [c for c in components if c.snr_db >= _RHYTHMIC_DB]
        if motor and not near:
            # A visual cue to move weakens occipital alpha as much as the movement weakens mu.
            rhythmic = [c for c in rhythmic if any(site.lies_over(c.pattern) for site in motor)]
        reactive = max(rhythmic, key=lambda c: c.drop_db or 0.0, default=None)
        if reactive and (reactive.drop_db or 0.0) >= _DESYNCHRONISED_DB:
            return reactive, f"the largest fall in movement{where} ({reactive.drop_db:.1f} dB)"
        logger.warning(
            "no rhythm%s weakens in movement; going by SNR. Check that the component lies where "
            "you expect, or use --near or --component.",
            where or " over the motor cortex",
        )
    return components[0], f"the highest SNR{where}"
