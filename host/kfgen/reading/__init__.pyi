from .artefacts import cover as cover, find_stuck as find_stuck
from .blocks import read_block as read_block
from .channels.health import signal_channels as signal_channels, usable_channels as usable_channels
from .channels.names import (
    canonical_name as canonical_name,
    is_marker as is_marker,
    list_names as list_names,
    match_channel as match_channel,
)
from .channels.rereferencing import warn_if_rereferenced as warn_if_rereferenced
from .channels.roles import with_role as with_role
from .counts import Resampler as Resampler, iter_counts as iter_counts
from .extract import extract_signal as extract_signal, marked_bad as marked_bad
from .extras import at_own_rate as at_own_rate
from .filtering import warn_if_filtered as warn_if_filtered
from .limits import MAX_CHANNELS as MAX_CHANNELS, check_limits as check_limits
from .mains import detect_mains as detect_mains
from .markers.annotations import find_segments as find_segments
from .markers.triggers import find_markers as find_markers
from .overview import Overview as Overview, overview_of as overview_of
from .provenance import Provenance as Provenance, recorded_by as recorded_by
from .recording import read_recording as read_recording
from .rhythms import Sighting as Sighting, find_rhythms as find_rhythms
from .survey import bridge as bridge, surveyed_once as surveyed_once
from .tables.numbers import is_missing as is_missing, is_number as is_number
from .tables.table import Table as Table, read_table as read_table, split_unit as split_unit
from .tables.text import read_text as read_text
from .tables.weights import read_weights as read_weights
from .units import (
    evident_unit as evident_unit,
    parse_units as parse_units,
    unit_in_uv as unit_in_uv,
)
