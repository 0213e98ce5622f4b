"""An option for each setting of `Protocol`, shared by `fit` and `generate`."""

import argparse
import re
from typing import Any

from kfgen.tracker import Protocol, option_name, ready_protocols

_GROUPS = {
    "phase_deg": "schedule (a phase is degrees, peak, falling, trough, rising, random or sweep)",
    "min_interval_s": "pulses",
    "amplitude_quantile": "gates",
    "muscle_channels": "muscle gate",
    "second_rhythm": "a second rhythm, for which the conditions of a protocol file can wait",
    "output": "tACS",
    "hard_min_interval_s": "hard limits, which no later load can loosen",
}
_SHAPES: dict[str, dict[str, Any]] = {
    "phase_deg": {"nargs": "*"},
    "sham_deg": {"nargs": "*"},
    "range_channels": {"nargs": "*", "metavar": "NAME"},
    "blink_pairs": {"nargs": "+", "action": "append", "metavar": "NAME"},
    "muscle_channels": {"nargs": "*", "metavar": "NAME"},
    "second_rhythm": {"metavar": "mu|alpha|theta|beta|spindle|slow"},
    "second_band_hz": {"nargs": 2, "metavar": ("LO", "HI")},
    **{f"second_{site}": {"metavar": "NAME"} for site in ("channel", "laplacian", "near")},
    "second_weights": {"metavar": "FILE"},
    "second_spatial": {"metavar": "ssd|ica|lcmv"},
    "polarity": {"metavar": "high|low"},
    "output": {"metavar": "pulses|tacs"},
    "hold": {"metavar": "off|high|low"},
}
_OPTIONS = {name: field for name, field in Protocol.model_fields.items() if name != "condition"}
"""A list of conditions needs a file."""


def add_protocol(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--protocol",
        metavar="FILE",
        help=f"a TOML file, or one of {', '.join(ready_protocols())}; options override it",
    )
    for name, field in _OPTIONS.items():
        if name in _GROUPS:
            group = parser.add_argument_group(_GROUPS[name])
        unit = re.search(r"_(deg|hz|s|ms|uv|quantile|sd|share)$", name)
        default = field.default[0] if name == "phase_deg" else field.default
        shown = f"{default:g}" if isinstance(default, float) else default
        shape: dict[str, Any] = {"metavar": unit[1].upper() if unit else "N"}
        group.add_argument(
            option_name(name),
            dest=name,
            help=f"{field.description}{f' (default: {shown})' if default else ''}",
            **shape | _SHAPES.get(name, {}),
        )


def protocol_from(args: argparse.Namespace, otherwise: Protocol) -> Protocol:
    """The file that --protocol names, or else `otherwise`, under the options given."""
    from kfgen.tracker import read_protocol

    given = {name: getattr(args, name) for name in _OPTIONS}
    given = {name: value for name, value in given.items() if value is not None}
    if args.protocol is None:
        return otherwise.replace(**given)
    # These belong to the stimulator and the lab, so another experiment's file must not reset them.
    kept = [
        name
        for name in Protocol.model_fields
        if name.startswith(("hard_", "polarity", "width", "hold"))
    ]
    protocol = read_protocol(args.protocol)
    inherited = otherwise.model_dump(
        include=set(kept) - protocol.model_fields_set, exclude_unset=True
    )
    return protocol.replace(**inherited | given)
