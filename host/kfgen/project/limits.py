"""Keep a project's hard limits when another tracker takes its place."""

import logging
from pathlib import Path

from kfgen.errors import InputError
from kfgen.tracker import FILE_NAME, Protocol, Tracker, option_name

_log = logging.getLogger(__name__)

_LIMITED = {
    "hard_min_interval_s": "min_interval_s",
    "hard_max_pulses": "max_pulses",
    "hard_max_burst": "burst",
    "hard_max_burst_rate_hz": "burst_rate_hz",
    "hard_max_width_ms": "width_ms",
}


def _option(name: str, value: float) -> str:
    return f"{option_name(name)} {value:g}"


def _tighter(limit: str, value: float, than: float) -> bool:
    return value > than if limit.startswith("hard_min") else value < than


def earlier_protocol(folder: Path) -> Protocol | None:
    """That of the tracker which is in this folder now, if there is one."""
    if not (folder / FILE_NAME).is_file():
        return None
    try:
        return Tracker.load(folder).protocol
    except InputError:
        _log.warning("%s cannot be read, so its hard limits are not kept.", folder / FILE_NAME)
        return None


def with_kept_limits(protocol: Protocol, earlier: Protocol, folder: Path) -> Protocol:
    """Take over each tighter limit that `protocol` was not given, and say so.

    A setting that was left at its default follows its limit.
    """
    given, kept = protocol.model_fields_set, {}
    for limit, setting in _LIMITED.items():
        value = getattr(earlier, limit)
        if limit not in given and _tighter(limit, value, getattr(protocol, limit)):
            kept[limit] = value
            if setting not in given and _tighter(limit, value, getattr(protocol, setting)):
                kept[setting] = value
    if not kept:
        return protocol
    options = " ".join(_option(name, value) for name, value in kept.items())
    try:
        protocol = protocol.replace(**kept)
    except InputError as error:
        raise InputError(
            f"{error} The earlier tracker in {folder} had {options}, and a hard limit is kept "
            "unless you give it again."
        ) from None
    _log.warning(
        "keeping the hard limits of the earlier tracker in %s, as if you had given %s. To change "
        "one, give its option again.",
        *(folder, options),
    )
    return protocol


def warn_of_changes(protocol: Protocol, earlier: Protocol, folder: Path) -> None:
    """Name what makes the new tracker less safe than the earlier one on the same stimulator."""
    for limit in _LIMITED:
        old, new = getattr(earlier, limit), getattr(protocol, limit)
        if _tighter(limit, old, new):
            _log.warning(
                "a hard limit of %s is now looser: %s replaces %g.",
                folder,
                _option(limit, new),
                old,
            )
    if protocol.polarity != earlier.polarity:
        _log.warning(
            "the pulses of %s were active %s and are now active %s. If the stimulator is the "
            "same, give --polarity %s.",
            *(folder, earlier.polarity, protocol.polarity, earlier.polarity),
        )
