"""The real application on the virtual board, behind a wire that `Device` takes."""

import ctypes
from dataclasses import replace
from functools import cache
from pathlib import Path

import mne
import numpy as np

import kfgen
from kfgen.project.generation import project_of
from kfgen.tracker.compiler import build_native
from kfgen_codegen.render import instrument_files

STRICT = ("-Wall", "-Wextra", "-Werror", "-pedantic", "-Wconversion")
INPUTS = ("Fz", "C3", "Pz")
RHYTHM_HZ = 10
QUICK = {"min_interval_s": 0.25, "amplitude_quantile": 0, "blank_ms": 0}


def rhythm_uv(samples, rate_hz):
    """A steady rhythm on the second input, and noise on all three."""
    uv = np.random.default_rng(0).normal(0, 1, (samples, len(INPUTS)))
    uv[:, 1] += 40 * np.cos(2 * np.pi * RHYTHM_HZ * np.arange(samples) / rate_hz)
    return uv


def recording():
    info = mne.create_info(list(INPUTS), 250, "eeg")
    return mne.io.RawArray(rhythm_uv(5000, 250).T * 1e-6, info, verbose="error")


@cache
def _fitted(source, rate_hz):
    options = {"target": "stm32f4", "source": source, "rate": rate_hz, "mains": 50, "holdout": 0}
    return kfgen.fit(recording(), spatial=kfgen.Spatial(channel="C3"), model="white", **options)


def tracker(source="ads1299", rate_hz=1000, **protocol):
    return _fitted(source, rate_hz).with_protocol(kfgen.Protocol(**QUICK | protocol))


def project(fitted, **changes):
    return replace(project_of(fitted), **{"inputs": INPUTS} | changes)


def counts_for(plan):
    uv = rhythm_uv(round(2 * plan.rate_hz), plan.rate_hz)
    return np.pad(np.rint(uv / plan.uv_per_count), ((0, 0), (0, 5))).astype(np.int32)


class Rig:
    """One at a time for each firmware, since the board is the library's own variable."""

    name = "rig"

    def __init__(self, plan, *, first_tick=0, clock_error=0, watchdog=False, edit=None, **preset):
        files = instrument_files(plan, "ports/virtual")
        files["rig.c"] = Path(__file__).with_suffix(".c").read_text()
        if edit:
            name, old, new = edit
            assert old in files[name]
            files[name] = files[name].replace(old, new)
        self.c = ctypes.CDLL(str(build_native(files, flags=("-O0", *(() if edit else STRICT)))))
        self.counts = counts_for(plan)
        self.to_device = self.to_host = bytes
        """What the line does to the bytes that it carries."""
        self._power = (ctypes.c_uint32(first_tick), ctypes.c_double(clock_error))
        self.reset(watchdog, **preset)

    def reset(self, watchdog=False, **preset):
        signal = self.counts.ctypes.data_as(ctypes.c_void_p), ctypes.c_size_t(len(self.counts))
        self.c.rig_power_up(*signal, *self._power, int(watchdog))
        self.set(**preset)
        self.c.rig_start()

    def set(self, **fields):
        for name, value in fields.items():
            getattr(self.c, f"rig_set_{name}")(ctypes.c_double(value))

    def get(self, name):
        getter = getattr(self.c, f"rig_get_{name}")
        getter.restype = ctypes.c_double
        return getter()

    def lose(self, conversions):
        ctypes.c_int.in_dll(self.c, "rig_lose").value = conversions

    @property
    def mistake(self):
        self.c.rig_mistake.restype = ctypes.c_char_p
        return (self.c.rig_mistake() or b"").decode()

    @property
    def registers(self):
        self.c.rig_registers.restype = ctypes.c_void_p
        return list(ctypes.string_at(self.c.rig_registers(), 0x18))

    def _changes(self, line):
        count = ctypes.c_int.in_dll(self.c, "rig_changes").value
        rows = np.array((ctypes.c_double * (3 * count)).in_dll(self.c, "rig_change")).reshape(-1, 3)
        time_ns, _, values = rows[rows[:, 1] == line].T
        return time_ns / 1e9, values

    def edges_on(self, output):
        return self._changes(output)[0]

    @property
    def markers(self):
        """When the marker pins changed, and to what."""
        return self._changes(0)

    @property
    def edges_s(self):
        return self.edges_on(1)

    @property
    def rises_s(self):
        return self.edges_s[::2]

    def run_until(self, condition, step_s=1e-4):
        for _ in range(round(10 / step_s)):
            if condition():
                return
            self.sleep(step_s)
        raise AssertionError("it never happened")

    def assert_idle(self):
        """Disarmed, with both outputs at rest, and still so two seconds later."""
        edges = len(self.edges_s)
        self.sleep(2)
        assert (self.get("armed"), self.get("analog"), len(self.edges_s)) == (0, 0, edges)
        assert edges % 2 == 0

    def read(self):
        buffer = ctypes.create_string_buffer(4096)
        size = self.c.rig_read(buffer, ctypes.c_size_t(4096))
        return self.to_host(buffer.raw[:size])

    def write(self, data):
        data = self.to_device(data)
        self.c.rig_write(data, ctypes.c_size_t(len(data)))

    def sleep(self, seconds):
        self.c.kf_virtual_run(ctypes.c_double(self.get("now") + seconds * 1e9))

    def now_s(self):
        return self.get("now") / 1e9

    def close(self):
        pass


def connected(fitted=None, **options):
    """Another protocol is loaded rather than compiled in, which spares a build."""
    fitted = fitted or tracker()
    flashed = tracker(fitted.device.source, polarity=fitted.protocol.polarity)
    rig = Rig(project(flashed), **options)
    device = kfgen.Device(rig)
    if fitted.tables != flashed.tables:
        device.load(fitted)
        device.wait(0.01)
        device.read()
    return rig, device


def firing(fitted=None, **options):
    """Armed from the host, and just after the first pulse."""
    rig, device = connected(fitted, **options)
    device.arm()
    for _ in range(100):
        device.wait(0.05)
        if device.pulses:
            return rig, device
    raise AssertionError(device.status())
