"""The loopback: pulses in made-up recordings, a board on a virtual clock, and a PC in real time."""

import ctypes
import json
import time
from functools import cache

import mne
import numpy as np
import pytest
from scipy.special import erf
from tools.mock_amplifier import neurone_samples, pty_box

import kfgen
from device.rig import Rig
from kfgen.bench.edges import find_edges
from kfgen.bench.loopback import looped_tracker
from kfgen.bench.plan import bench_protocol
from kfgen.fitting import Network, with_lead, with_stream_settings
from kfgen.project import project_of
from kfgen.signals import demo_recording
from streams import amplifier as loopback

RANDOM_TIMES_S = 1 + 0.6 * np.arange(40) + np.random.default_rng(0).random(40) / 20


def pulses(at_s, edges_s, rise_s=2e-3):
    """The level of a line that toggles at `edges_s`, behind a filter with no delay."""
    steps = (1 + erf(np.subtract.outer(at_s, edges_s) / rise_s)) / 2
    return steps @ (-1) ** np.arange(len(edges_s))


def recording(sfreq, delay_ms, kinds="eeg", rise_s=2e-3, **heights_uv):
    edges_s = np.add.outer(RANDOM_TIMES_S + delay_ms / 1000, [0, 0.01]).ravel()
    level = pulses(np.arange(26 * sfreq) / sfreq, edges_s, rise_s)
    uv = np.outer(list(heights_uv.values()), level) + 3000
    uv += np.random.default_rng(1).normal(0, 2, uv.shape)
    info = mne.create_info(list(heights_uv), sfreq, kinds)
    return mne.io.RawArray(uv * 1e-6, info, verbose="error")


@pytest.mark.parametrize(("sfreq", "delay_ms"), [(250, 63.7), (1000, 0.4), (5000, 3.21)])
def test_the_edge_is_timed_between_samples_on_the_channel_with_the_pulses(sfreq, delay_ms):
    raw = recording(sfreq, delay_ms, C3=0, crosstalk=200, wired=-3000)
    edges = find_edges(raw, RANDOM_TIMES_S)
    assert (edges.channel, len(edges.delays_s), edges.clipped) == ("wired", 40, False)
    assert 1000 * edges.delays_s.mean() == pytest.approx(delay_ms, abs=0.1)
    assert find_edges(raw, RANDOM_TIMES_S, "Crosstalk").channel == "crosstalk"


def test_a_trigger_input_is_right_on_average_and_is_the_second_choice():
    raw = recording(1000, 5, ["eeg", "stim"], rise_s=1e-9, C3=0, Trigger=1e6)
    edges = find_edges(raw, RANDOM_TIMES_S)
    assert (edges.channel, edges.digital) == ("Trigger", True)
    assert 1000 * edges.delays_s.mean() == pytest.approx(5, abs=0.15)
    raw = recording(1000, 5, ["eeg", "stim"], wired=500, Trigger=1e6)
    assert find_edges(raw, RANDOM_TIMES_S).channel == "wired"


def test_clipping_is_noticed():
    raw = recording(1000, 5, wired=1e6).apply_function(lambda volts: volts.clip(-0.1, 0.1))
    assert find_edges(raw, RANDOM_TIMES_S).clipped


def test_eeg_does_not_pass_for_a_pulse():
    with pytest.raises(kfgen.KfgenError, match="do not show on any channel"):
        find_edges(demo_recording(), RANDOM_TIMES_S)


@cache
def fitted():
    """To a person's kind of rhythm, on which a longer lead costs precision."""
    options = {"source": "neurone", "rate": 500, "model": "white", "mains": 50}
    tracker = kfgen.fit(demo_recording(), spatial=kfgen.Spatial(channel="C3"), **options)
    return with_stream_settings(tracker, network=Network(stream_channels=("C3",)))


class LoopedNeurone(Rig):
    """A board whose trigger is wired to its only input, on an amplifier that is `delay_ms` late."""

    def __init__(self, tracker, delay_ms, noise=20, height=40_000):
        super().__init__(project_of(tracker))
        self.delay_s, self.noise, self.height = delay_ms / 1000, noise, height
        self.sample, self.random = int(500 * self.now_s()) + 1, np.random.default_rng(0)

    def sleep(self, seconds):
        end_s = self.now_s() + seconds
        while (due_s := self.sample / 500) < end_s:
            super().sleep(due_s - self.now_s())
            count = self.height * pulses([due_s - self.delay_s], self.edges_s)
            data = neurone_samples(
                self.sample, count + self.random.normal(0, self.noise, (1, 1)), 500
            )
            self.c.kf_neurone_receive(self.c.kf_virtual, 1, data, ctypes.c_size_t(len(data)))
            self.sample += 1
        super().sleep(end_s - self.now_s())


def test_a_board_measures_its_amplifier_and_gets_its_own_protocol_back():
    tracker = with_lead(fitted(), 4)
    board = LoopedNeurone(tracker, 24)
    delay = kfgen.measure_delay(tracker, device=board, pulses=6, min_interval_s=0.5)
    assert (delay.seen, len(board.rises_s), delay.lead_ms, delay.edge_delay_ms) == (6, 6, 4, 2.5)
    assert delay.delay_ms == pytest.approx(24, abs=0.1)
    assert delay.bias_deg == pytest.approx(360 * delay.rhythm_hz * 0.020, abs=0.5)
    assert delay.ideal_csd_deg + 1 < delay.csd_deg
    assert delay.csd_deg == pytest.approx(with_lead(tracker, 24).score.csd_deg, abs=0.3)
    status = kfgen.Device(board).status()
    assert (status.armed, status.tables) == (False, f"{tracker.tables.check:08x}")


@pytest.mark.parametrize(
    ("fault", "named"), [({"height": 0}, "do not show"), ({"noise": 0}, "gates: .*flat")]
)
def test_a_missing_wire_and_a_flat_input_are_named(fault, named):
    board = LoopedNeurone(fitted(), 10, **fault)
    with pytest.raises(kfgen.KfgenError, match=named):
        kfgen.measure_delay(fitted(), device=board, pulses=5, min_interval_s=0.5)
    assert not board.get("armed")


def test_the_command_measures_a_stream_and_a_trigger_box(cli):
    loopback.tracker().save("tracker.json")
    start = []

    def packet(first):
        start.append(time.monotonic() - (first + loopback.PACKET - 1) / loopback.RATE)
        index = first + np.arange(loopback.PACKET)
        at_s = min(start) + index / loopback.RATE - 0.1
        counts = 10 * loopback.signal_uv(index)
        counts[:, 0] = 40_000 * pulses(at_s, [time_s for time_s, _ in box.received[1:]])
        return [neurone_samples(first, counts, loopback.RATE)]

    with pty_box() as box, loopback.amplifier(packet) as stream:
        path = ("--input", stream, "--channels", *loopback.NAMES, "--trigger", f"serial:{box.port}")
        options = ("--edge-delay-ms", loopback.DELAY_MS, "--pulses", 10, "--json")
        code, out, err = cli("delay", "tracker.json", *path, *options)
    assert code == 0, err
    delay = json.loads(out)
    assert (delay["channel"], delay["pulses"]) == ("Fz", len(box.rises))
    assert delay["delay_ms"] == pytest.approx(100, abs=15)  # loose, for a busy computer


def test_a_board_that_is_forwarded_the_stream_is_measured(tmp_path, monkeypatch):
    loopback.save_for_a_board(tmp_path)
    due = []

    def note(session, entry, note=kfgen.Session._note):
        """The modelled board has no pin to watch, so its own log says when the wire is high."""
        note(session, entry)
        onsets_s = [event.onset - session._offset / loopback.RATE for event in session.pulses]
        due[:] = np.add.outer(onsets_s, loopback.DELAY_MS / 1000 + np.array([0, 0.01])).ravel()

    def packet(first):
        index = first + np.arange(loopback.PACKET)
        counts = 10 * loopback.signal_uv(index)
        counts[:, 0] = 40_000 * pulses(index / loopback.RATE - 0.15, due)
        return [neurone_samples(first, counts, loopback.RATE)]

    monkeypatch.setattr(kfgen.Session, "_note", note)
    with loopback.amplifier(packet) as stream:
        path = {"input": stream, "channels": loopback.NAMES, "trigger": f"board:native:{tmp_path}"}
        delay = kfgen.measure_delay(loopback.tracker(), pulses=8, **path)
    assert (delay.channel, delay.edge_delay_ms) == ("Fz", loopback.DELAY_MS)
    assert delay.delay_ms == pytest.approx(150, abs=0.5)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ((), "--input and --trigger"),
        (("--input", "file:x.fif", "--trigger", "none"), "wired to the amplifier"),
        (("--device", "x", "--input", "file:x.fif"), "its own samples"),
        (("--device", "x", "--pulses", 2), "5 or more"),
        (("--device", "x", "--min-interval", 0.2), "0.5 s or more"),
    ],
)
def test_bad_options_are_named_before_anything_is_opened(cli, words, named):
    fitted().save("tracker.json")
    code, _, err = cli("delay", "tracker.json", *words)
    assert (code, named in err) == (2, True), err


def test_the_measurement_opens_every_gate_of_a_protocol_and_keeps_its_channels():
    pair = {"phase_deg": 0, "pulses": [{"at_ms": -3, "output": 2}, {"at_ms": 0}]}
    gates = {"muscle_channels": "FC1", "muscle_min_uv": 20, "blink_pairs": ["FC5"], "hold": "low"}
    tracker = fitted().with_protocol(kfgen.Protocol(condition=[pair], jitter_s=2, **gates))
    looped = looped_tracker(tracker, 5, None)
    assert looped.channels == tracker.channels
    assert {len(condition.pulses) for condition in looped.protocol.conditions} == {1}
    raw = demo_recording().crop(0, 30)
    assert len(kfgen.simulate(looped, raw).events) == 5


def test_a_sham_tacs_protocol_can_be_measured_with_pulses():
    sham = kfgen.Protocol(output="tacs", tacs_sham_s=10)
    assert bench_protocol(sham, 20).output == "pulses"
