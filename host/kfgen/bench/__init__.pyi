from .cost.measure import measure_cost as measure_cost
from .figure import save_figure as save_figure
from .loopback import Delay as Delay, measure_delay as measure_delay
from .result import Result as Result
from .settings import Settings as Settings, check_path as check_path
from .sweep import record_phantom as record_phantom, run_bench as run_bench
