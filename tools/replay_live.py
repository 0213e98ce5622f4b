"""Record, fit, run and analyse in real time, from another program's replay of a recording.

    python -m tools.replay_live RECORDING lsl [--chunk 1] [--seconds 100]
    python -m tools.replay_live RECORDING brainflow

The sender is mne-lsl's player or BrainFlow's playback board, and the trigger box is a pty. The fit
sees the recording's first half, and the run the second. For Linux, in a network namespace that
has only the loopback. The player comes with the extra `replay`.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np
from tools.mock_amplifier import pty_box, run_confined

_SITES = "C3 FC1 FC5 CP1 CP5 C4 FC2 FC6 CP2 CP6 Fz Cz Pz Oz Fp1 Fp2"
_REPEATS = 4
"""The playback runs while kfgen starts, so it must outlast the session."""


@contextmanager
def _lsl(raw: mne.io.BaseRaw, folder: Path, chunk: int) -> Iterator[list[str]]:
    from mne_lsl.player import PlayerLSL

    # The player sends the whole recording at once if it ends on the border of a chunk.
    if chunk > 1 and raw.n_times % chunk == 0:
        raw.crop(tmax=raw.times[-2])
    with PlayerLSL(raw, chunk_size=chunk, name="EEG"):
        yield ["--input", "lsl:EEG"]


@contextmanager
def _brainflow(raw: mne.io.BaseRaw, folder: Path, chunk: int) -> Iterator[list[str]]:
    """The file has the layout of BrainFlow's synthetic board: 16 channels at 250 Hz."""
    from brainflow import BoardIds, BoardShim, DataFilter

    facts, file = BoardShim.get_board_descr(BoardIds.SYNTHETIC_BOARD), folder / "playback.csv"
    held = {name.strip(".").casefold(): name for name in raw.ch_names}
    raw = raw.copy().resample(facts["sampling_rate"])
    uv = raw.get_data([held[site.casefold()] for site in _SITES.split()], units="uV")
    uv = np.tile(uv, _REPEATS)
    data, index = np.zeros((facts["num_rows"], uv.shape[1])), np.arange(uv.shape[1])
    data[facts["eeg_channels"]], data[facts["package_num_channel"]] = uv, index % 256
    data[facts["timestamp_channel"]] = index / facts["sampling_rate"]
    DataFilter.write_file(data, str(file), "w")
    stream = f"brainflow:playback,file={file},master_board=synthetic"
    yield ["--input", stream, "--channels", *_SITES.split()]


def _kfgen(folder: Path, *words: object) -> Any:
    command = [sys.executable, "-m", "kfgen", *map(str, words), "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def _session(args: argparse.Namespace, folder: Path) -> None:
    raw = mne.io.read_raw(args.recording, preload=True)
    half_s, sender = raw.duration // 2, {"lsl": _lsl, "brainflow": _brainflow}[args.sender]
    with sender(raw.copy().crop(0, half_s), folder, args.chunk) as stream:
        _kfgen(folder, "record", "rest_raw.fif", "--duration", half_s, *stream)
    _kfgen(folder, "fit", "rest_raw.fif", "--rhythm", "mu", "--min-interval", 0.25)
    files = ["--log", "log.tsv", "--record", "run_raw.fif", "--duration", args.seconds or half_s]
    if args.edge_delay_ms:
        files += ("--edge-delay-ms", args.edge_delay_ms)
    with sender(raw.copy().crop(half_s), folder, args.chunk) as stream, pty_box() as box:
        summary = _kfgen(folder, "run", "--trigger", f"serial:{box.port}", "--arm", *files, *stream)
    print(f"{len(box.rises)} bytes reached the box;", json.dumps(summary))
    words = "log.tsv", "run_raw.fif", "--project", "generated", "--unstimulated"
    print("live:", _kfgen(folder, "analyze", *words)["verification"]["overall"])
    for lead_ms in (0, summary["timing"]["lead_ms"]):
        _kfgen(folder, "generate", "generated", "--lead-ms", lead_ms)
        _kfgen(folder, "simulate", "generated", "run_raw.fif", "--events", f"{lead_ms}.tsv")
        words = f"{lead_ms}.tsv", *words[1:]
        score = _kfgen(folder, "analyze", *words)["verification"]["overall"]
        print(f"simulated with a lead of {lead_ms:g} ms:", score)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("sender", choices=("lsl", "brainflow"))
    parser.add_argument("--chunk", type=int, default=1, help="samples in each of LSL's packets")
    parser.add_argument("--seconds", type=float, help="of the run (default: half the recording)")
    parser.add_argument("--edge-delay-ms", type=float, help="as for `kfgen run`")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder for the files")
    args = parser.parse_args()
    run_confined("tools.replay_live")
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory(prefix="kfgen-") as scratch:
        if args.keep:
            args.keep.mkdir()
        _session(args, (args.keep or Path(scratch)).resolve())


if __name__ == "__main__":
    main()
