"""The estimator in Python's unbounded integers, where nothing can wrap unseen."""

from kfgen_codegen.tables import RAIL


def mul(a, b):
    return (a * b + 2**31) >> 32


def clamp(value, low=-(2**31), high=2**31 - 1):
    return max(low, min(value, high))


def resonate(at, row, drive):
    (x, y), (cos, sin, gain_x, gain_y) = at, row[:4]
    return (
        clamp(2 * (mul(x, cos) + mul(y, -sin) + mul(drive, gain_x))),
        clamp(2 * (mul(y, cos) + mul(x, sin) + mul(drive, gain_y))),
    )


def polar(x, y):
    shorter, longer = sorted((abs(x), abs(y)))
    shift = 32 - longer.bit_length()
    slope = (shorter << shift) // (longer << shift >> 16) << 14 if longer else 0
    square, angle, excess = 4 * mul(slope, slope), 911932444, 436097937
    for term in (-931357105, 492602269, -225784865, 170868475):
        angle = term + mul(square, angle)
    for term in (-467283545, 534429305):
        excess = term + mul(square, excess)
    angle = mul(slope, angle)
    angle = 2**26 - angle if abs(y) >= abs(x) else angle
    angle = 2**27 - angle if x < 0 else angle
    return (-angle if y < 0 else angle) * 16 % 2**32, longer + mul(longer, 16 * mul(square, excess))


class IntegerModel:
    def __init__(self, tables):
        self.t, self.mode = tables, "start"
        self.last_sum = self.centred = self.mains = self.predicted = 0
        self.notches, self.poles = [(0, 0)] * tables.notches, [0] * tables.poles
        self.oscillators = [(0, 0)] * tables.oscillators

    def step(self, counts, flags):
        """Returns the phase, the amplitude and the prefiltered signal."""
        t, signal = self.t, None
        if flags or max(map(abs, counts)) >= RAIL:
            if self.mode != "start":
                self.mode, self.patience = "rejoin", t.patience
        else:
            total = sum(mul(256 * c, w) for c, w in zip(counts, t.weight, strict=True))
            if self.mode == "track" or self.rejoin(total):
                signal = self.prefilter(total)
        innovation = 0 if signal is None else clamp(signal - self.predicted)
        self.notch(signal or 0)
        return *polar(*self.kalman(innovation)), signal or 0

    def rejoin(self, total):
        t = self.t
        expected = clamp(self.mains + self.predicted, -t.input_limit, t.input_limit)
        now = clamp(total - self.last_sum - (expected - self.centred >> t.input_shift))
        near = abs(now) <= t.rejoin_limit
        if self.mode == "calming":
            self.wait -= 1
        if self.mode == "rejoin" or (self.mode == "calming" and not self.wait):
            if near if self.mode == "rejoin" else self.calm(self.surprise, now):
                self.mode = "track"
                if not near:
                    self.last_sum, self.centred = total, expected
                return True
            self.mode, self.surprise, self.wait = "calming", now, t.calm_window
        if self.mode == "calming" and self.patience:
            self.patience -= 1
        else:
            self.mode, self.last_sum, self.centred = "track", total, 0
        return False

    def calm(self, before, now):
        shrinking = (before < 0) == (now < 0) and self.t.calm_limit < abs(now) < abs(before)
        return abs(now - before) <= self.t.calm_limit and not shrinking

    def prefilter(self, total):
        t, change, self.last_sum = self.t, total - self.last_sum, total
        self.centred += mul(self.centred, -t.dc_leak) + (change << t.input_shift)
        if abs(change) > t.input_limit >> t.input_shift or abs(self.centred) > t.input_limit:
            self.centred = 0
            return None
        return clamp(self.centred - self.mains)

    def notch(self, signal):
        drive, self.mains = 4 * clamp(signal, -(2**29), 2**29 - 1), 0
        for i, row in reversed(list(enumerate(self.t.notch))):
            self.notches[i] = resonate(self.notches[i], row, drive)
            self.mains = clamp(self.mains + self.notches[i][0])

    def kalman(self, innovation):
        drive = 4 * clamp(innovation, -(2**29), 2**29 - 1)
        re = im = self.predicted = 0
        for i, row in reversed(list(enumerate(self.t.oscillator))):
            x, y = self.oscillators[i] = resonate(self.oscillators[i], row, drive)
            self.predicted = clamp(self.predicted + x)
            re, im = re + mul(x, row[4]) + mul(y, row[5]), im + mul(x, row[6]) + mul(y, row[7])
        for i, (pole, gain, to_re, to_im) in reversed(list(enumerate(self.t.pole))):
            x = self.poles[i] = clamp(2 * (mul(self.poles[i], pole) + mul(drive, gain)))
            self.predicted = clamp(self.predicted + x)
            re, im = re + mul(x, to_re), im + mul(x, to_im)
        return re, im
