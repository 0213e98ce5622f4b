"""The table of inputs: what a user may give as a STREAM."""

from kfgen.errors import InputError
from kfgen.streams.brainflow import BrainflowInput
from kfgen.streams.input import Input, Options
from kfgen.streams.lsl import LslInput
from kfgen.streams.playback import FileInput
from kfgen.streams.udp import NeuroneInput, TurbolinkInput

INPUTS: dict[str, type[Input]] = {
    "lsl": LslInput,
    "neurone": NeuroneInput,
    "turbolink": TurbolinkInput,
    "brainflow": BrainflowInput,
    "file": FileInput,
}


def open_input(stream: str, options: Options) -> Input:
    """Wait for the stream, and start to receive it. Call `start` when the readers are ready."""
    kind, colon, place = stream.partition(":")
    if kind not in INPUTS or not colon or not (place or kind == "lsl"):
        raise InputError(
            f"{stream!r} is not a stream. Give lsl:NAME, neurone:[ADDRESS:]PORT, "
            "turbolink:[ADDRESS:]PORT, brainflow:BOARD or file:RECORDING."
        )
    opened = INPUTS[kind](stream, options)
    try:
        opened.open(place)
    except BaseException:
        opened.close()
        raise
    return opened
