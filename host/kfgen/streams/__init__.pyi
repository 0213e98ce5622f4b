from .edge_delay import (
    needed_delay_ms as needed_delay_ms,
    newest_samples as newest_samples,
    warn_of_long_delay as warn_of_long_delay,
    with_edge_delay as with_edge_delay,
)
from .hold import open_hold as open_hold
from .input import SILENCE_S as SILENCE_S, Input as Input, Options as Options
from .inputs import open_input as open_input
from .lsl import list_streams as list_streams
from .pc import PcPort as PcPort
from .recording import StreamRecording as StreamRecording, record as record
from .selection import Selection as Selection, select_channels as select_channels
from .serial_port import PortBusyError as PortBusyError, open_serial as open_serial
from .triggers import BAUD as BAUD, Trigger as Trigger, open_trigger as open_trigger
from .writer import (
    RecordingWriter as RecordingWriter,
    check_new as check_new,
    lost_samples as lost_samples,
)
