from .pulse_table import (
    HEADER as HEADER,
    Event as Event,
    format_event as format_event,
    read_events as read_events,
    trial_events as trial_events,
    write_events as write_events,
)
from .reference_phase import ReferencePhase as ReferencePhase
from .simulator import (
    Simulation as Simulation,
    run_blocks as run_blocks,
    simulate as simulate,
    to_counts as to_counts,
    trace_columns as trace_columns,
)
from .summary import summarise as summarise
