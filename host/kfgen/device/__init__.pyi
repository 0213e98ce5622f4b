from .client import Device as Device
from .emulation.launch import qemu_port as qemu_port
from .link.frames import MAX_WORDS as MAX_WORDS, pack_words as pack_words
from .link.holders import Holder as Holder, tell_holders as tell_holders
from .link.messages import nearest as nearest
from .link.ports import (
    STAND_INS as STAND_INS,
    disarm_unheard as disarm_unheard,
    resolve_port as resolve_port,
)
from .link.requests import RESULT_OK as RESULT_OK, Link as Link
from .link.wire import SerialWire as SerialWire, Wire as Wire
from .log.entries import Entry as Entry
from .monitor.controls import Controls as Controls
from .monitor.demo import demo_board as demo_board
from .monitor.history import History as History
from .monitor.view import show_view as show_view
from .playback import replay as replay
from .recorder import recorder_project as recorder_project, write_recorder as write_recorder
from .recording import save_recording as save_recording
from .session import Session as Session
from .state import Status as Status, describe_aim as describe_aim, describe_fault as describe_fault
from .summary import Summary as Summary, count_events as count_events
from .telemetry import Telemetry as Telemetry
