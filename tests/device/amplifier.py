"""An amplifier and its line, in front of the virtual board of `rig.py`."""

import numpy as np

import kfgen
from device.rig import RHYTHM_HZ, Rig, tracker
from kfgen.project import project_of

RATE_HZ = 1000
START_S = 0.01


class Amplifier:
    """Forwards a clean cosine in packets, as `kfgen run` would."""

    def __init__(self, fitted=None, *, clock_error=0.0, packet=1, first_index=0, first_tick=0):
        self.tracker = fitted or tracker("stream")
        self.rig = Rig(project_of(self.tracker), first_tick=first_tick)
        self.device = kfgen.Device(self.rig)
        self.target_turns = self.device.status().target_deg / 360
        self.period_s = 1 / RATE_HZ / (1 + clock_error)
        self.packet, self.offset, self.sample = packet, first_index, 0
        self.random = np.random.default_rng(0)

    def send(self, sample):
        at_s = (sample + np.arange(self.packet)) * self.period_s
        uv = 40 * np.cos(2 * np.pi * RHYTHM_HZ * at_s)
        self.device.forward(self.offset + sample, uv[:, None] / self.tracker.device.uv_per_count)
        self.rig.sleep(1e-6)

    def play(self, seconds, *, jitter_ms=0.0, delay_ms=0.0, loss=0.0, send=None):
        for _ in range(round(seconds * RATE_HZ / self.packet)):
            sample, self.sample = self.sample, self.sample + self.packet
            late_s = (delay_ms + jitter_ms * self.random.random()) / 1000
            due_s = START_S + (self.sample - 1) * self.period_s + late_s
            self.rig.sleep(due_s - self.rig.now_s())
            if self.random.random() >= loss:
                (send or self.send)(sample)
            if sample % 500 == 0:
                self.device.wait(0)

    def armed(self, **line):
        self.play(1.6, **line)
        self.device.arm()
        return self

    @property
    def latency_ms(self):
        """Of each edge, from the nearest time at which the cosine had the target phase."""
        cycles = (self.rig.rises_s - START_S) * RHYTHM_HZ - self.target_turns
        return ((cycles + 0.5) % 1 - 0.5) * 1000 / RHYTHM_HZ
