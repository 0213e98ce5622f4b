from .design.families import FAMILIES as FAMILIES
from .design.linear import track as track
from .design.model import Model as Model
from .design.problem import NOISE_FLOOR as NOISE_FLOOR
from .design.riccati import steady_gain as steady_gain
from .design.search import OBJECTIVES as OBJECTIVES
from .design.stored import restored_filter as restored_filter
from .hardware import with_hardware as with_hardware
from .lead import with_lead as with_lead
from .pipeline import fit as fit
from .planning import (
    FASTEST_HZ as FASTEST_HZ,
    SLOWEST_HZ as SLOWEST_HZ,
    check_band as check_band,
    check_length as check_length,
    check_port as check_port,
    plan_device as plan_device,
)
from .streamed import (
    Network as Network,
    network_of as network_of,
    with_stream_settings as with_stream_settings,
)
