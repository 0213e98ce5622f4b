from .electrodes import laplacian_filter as laplacian_filter, surrounded as surrounded
from .filters import choose_filter as choose_filter
from .montage import positions_2d as positions_2d
from .settings import Spatial as Spatial
