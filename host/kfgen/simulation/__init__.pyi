from .forecast import (
    Forecast as Forecast,
    Trials as Trials,
    forecast_session as forecast_session,
    planned_blocks as planned_blocks,
)
from .legend import Legend as Legend
from .level import LevelWatch as LevelWatch
from .pulse_table import (
    HEADER as HEADER,
    Event as Event,
    format_event as format_event,
    journal_of as journal_of,
    read_events as read_events,
    trial_events as trial_events,
    write_events as write_events,
)
from .reference_phase import ReferencePhase as ReferencePhase
from .simulator import (
    Simulation as Simulation,
    join_parts as join_parts,
    run_parts as run_parts,
    simulate as simulate,
    simulate_in_parts as simulate_in_parts,
    to_counts as to_counts,
    trace_columns as trace_columns,
)
from .summary import Summary as Summary, summarise as summarise
