from .bids import export_bids as export_bids
from .result import Analysis as Analysis
from .session import analyze as analyze
from .summary import describe as describe
from .tms_eeg.epochs import cut_epochs as cut_epochs, save_epochs as save_epochs
