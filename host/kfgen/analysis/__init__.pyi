from .result import Analysis as Analysis
from .session import analyze as analyze
from .summary import describe as describe
