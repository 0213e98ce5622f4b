"""Read recordings and users' text files, and say which samples can be trusted."""

from kfgen.reading.blocks import iter_blocks
from kfgen.reading.channels import signal_channels, usable_channels
from kfgen.reading.extract import extract_signal
from kfgen.reading.filtering import warn_if_filtered
from kfgen.reading.limits import check_limits
from kfgen.reading.mains import detect_mains
from kfgen.reading.names import canonical_name, match_channel
from kfgen.reading.recording import read_recording
from kfgen.reading.tables import Table, read_table
from kfgen.reading.text import read_text
from kfgen.reading.weights import read_weights

__all__ = [
    "Table",
    "canonical_name",
    "check_limits",
    "detect_mains",
    "extract_signal",
    "iter_blocks",
    "match_channel",
    "read_recording",
    "read_table",
    "read_text",
    "read_weights",
    "signal_channels",
    "usable_channels",
    "warn_if_filtered",
]
