from .compiler import build_native as build_native
from .conditions import (
    Condition as Condition,
    parse_phases as parse_phases,
    phase_name as phase_name,
)
from .core import OUTPUT as OUTPUT, Runner as Runner, load_core as load_core
from .excerpt import cut_excerpt as cut_excerpt
from .fallback import is_among as is_among, without_new_gates as without_new_gates
from .fixed_point import ONE as ONE, fixed as fixed
from .protocol import (
    Protocol as Protocol,
    blink_limit_uv as blink_limit_uv,
    option_name as option_name,
)
from .protocol_file import read_protocol as read_protocol, ready_protocols as ready_protocols
from .quality_tables import (
    error_law as error_law,
    expected_error_deg as expected_error_deg,
    innovation_mean_gain as innovation_mean_gain,
)
from .sections import (
    Device as Device,
    Evidence as Evidence,
    Filter as Filter,
    Levels as Levels,
    Quality as Quality,
    Recording as Recording,
    Scaling as Scaling,
    Settings as Settings,
    Tradeoff as Tradeoff,
    source_of as source_of,
)
from .state_tables import second_in_use as second_in_use, second_options as second_options
from .tables import assemble as assemble
from .tracker import (
    FILE_NAME as FILE_NAME,
    Tracker as Tracker,
    as_tracker as as_tracker,
    tracker_text as tracker_text,
)
from .trigger_tables import build_for as build_for
from .warnings import polarity_warnings as polarity_warnings, tracker_warnings as tracker_warnings
from .wiring import (
    gate_channels as gate_channels,
    muscle_inputs as muscle_inputs,
    plan_wiring as plan_wiring,
)
from .workload import CYCLES_AN_INSTRUCTION as CYCLES_AN_INSTRUCTION
