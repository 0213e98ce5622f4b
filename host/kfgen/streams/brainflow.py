"""The boards that BrainFlow drives: ``brainflow:BOARD[,SETTING=VALUE...]``."""

import re
import time
from contextlib import suppress
from typing import Any

import numpy as np

from kfgen.errors import InputError
from kfgen.reading import list_names
from kfgen.streams.input import Channel, Input
from kfgen.streams.receiver import library
from kfgen.support import Array

_LOOK_S = 0.0005
_COUNTER_WRAP = 256
_BUFFER_S = 5


def _board_id(name: str) -> int:
    from brainflow import BoardIds

    def short(text: str) -> str:
        return re.sub("(_file)?(_board)?$", "", text.lower(), count=1)

    boards = [board for board in BoardIds if board.name != "NO_BOARD"]
    for board in boards:
        if name == str(board.value) or short(name.replace("-", "_")) == short(board.name):
            return int(board.value)
    names = list_names([short(board.name) for board in boards])
    raise InputError(f"BrainFlow has no board {name!r}. Give its number, or one of {names}.")


def _parameters(settings: list[str]) -> Any:
    from brainflow import BrainFlowInputParams

    parameters = BrainFlowInputParams()
    for name, _, value in (setting.partition("=") for setting in settings):
        default = vars(parameters).get(name)
        if default is None:
            raise InputError(
                f"BrainFlow has no setting {name!r}. It has {list_names(list(vars(parameters)))}."
            )
        if name != "master_board" and isinstance(default, int) and not value.isdecimal():
            raise InputError(f"BrainFlow's {name} is {value!r}. Give a whole number.")
        setattr(parameters, name, (_board_id if name == "master_board" else type(default))(value))
    return parameters


class _Counter:
    """Number the samples. A board's own counter shows losses once it has proved to be regular."""

    def __init__(self) -> None:
        self._index, self._last, self._step, self._regular = -1, 0, 0, 0

    def indices(self, counters: Array) -> Array:
        indices = []
        for counter in np.nan_to_num(counters).astype(int).tolist():
            step, self._last = (counter - self._last) % _COUNTER_WRAP, counter
            if self._regular > _COUNTER_WRAP and self._step:
                self._index += max(1, step // self._step)
            else:
                self._index += 1
                self._regular, self._step = self._regular + 1 if step == self._step else 0, step
            indices.append(self._index)
        return np.array(indices)


class BrainflowInput(Input):
    def open(self, place: str) -> None:
        try:
            from brainflow import BoardIds, BoardShim, BrainFlowError
        except ImportError as error:
            raise InputError("BrainFlow is not installed. Run `pip install brainflow`.") from error

        name, *settings = re.split(r",(?=\w+=)", place)
        board_id, parameters = _board_id(name), _parameters(settings)
        # Without an address, BrainFlow would search the network for the board.
        if "WIFI" in BoardIds(board_id).name and not parameters.ip_address:
            raise InputError(f"add the board's address: brainflow:{name},ip_address=ADDRESS.")
        BoardShim.disable_board_logger()
        try:
            board = BoardShim(board_id, parameters)
            facts = BoardShim.get_board_descr(board.get_board_id())
            rows = self._describe_board(facts)
            board.prepare_session()
            self._resources.callback(self._release, board)
        except BrainFlowError as error:
            raise InputError(
                f"BrainFlow cannot open {name}: {error}. Check that it is on, and give the "
                "settings that it needs, as in brainflow:cyton,serial_port=COM3 or "
                "brainflow:playback,file=F.csv,master_board=synthetic."
            ) from error
        self.synthetic = board_id == BoardIds.SYNTHETIC_BOARD
        self.wanders = self.synthetic or board_id == BoardIds.PLAYBACK_FILE_BOARD

        def poll() -> None:
            counter = _Counter()
            library().kf_os_raise_priority(0)
            try:
                # Started from here, BrainFlow's own thread inherits the priority on POSIX systems.
                board.start_stream(round(_BUFFER_S * self.sfreq))
                while not self._closing.is_set():
                    if board.get_board_data_count():
                        data = board.get_board_data()
                        counters = data[facts.get("package_num_channel", 0)]
                        self.ring.push(counter.indices(counters), data[rows].T)
                    time.sleep(_LOOK_S)
            except BrainFlowError as error:
                self.problem = f"BrainFlow lost {name}: {error}."

        self.spawn(poll)
        self.survey()

    def _describe_board(self, facts: dict[str, Any]) -> list[int]:
        """Returns the rows of BrainFlow's data that are kept."""
        rows = facts.get("eeg_channels")
        if not rows:
            raise InputError(f"{self.name} has no EEG channels. Choose another board.")
        names = facts.get("eeg_names", "").split(",")
        names = names if len(names) == len(rows) else [""] * len(rows)
        channels = [Channel(name, "eeg", 1.0) for name in names]
        self.describe([*channels, Channel("Marker", "stim")], facts["sampling_rate"])
        return [*rows, facts["marker_channel"]]

    @staticmethod
    def _release(board: Any) -> None:
        from brainflow import BrainFlowError

        with suppress(BrainFlowError):
            board.release_session()
