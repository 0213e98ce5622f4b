"""Checks on the arguments of the Python API."""

from collections.abc import Collection

from kfgen.errors import InputError


def check_choice(name: str, value: object, allowed: Collection[object]) -> None:
    if value not in allowed:
        raise InputError(f"{name} is {value!r}; use one of {', '.join(map(str, allowed))}.")


def check_type(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(
            f"{name} must be a {kind.__name__}, not a {type(value).__name__}. A file is opened by "
            "kfgen.read_recording, kfgen.read_protocol or kfgen.Tracker.load."
        )
