from .cohort import Cohort as Cohort, compare_files as compare_files
from .figure import save_figure as save_figure
from .methods import METHODS as METHODS
from .recording import compare as compare
from .scores import Accuracy as Accuracy
