from .figure import save_figure as save_figure
from .responses import Response as Response
from .session import Analysis as Analysis, analyze as analyze
from .verification import Verification as Verification
