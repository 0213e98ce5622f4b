"""A port's real machine code under Unicorn, with modelled peripherals, behind a `Device`'s wire.

Registers are found by their names in the SVD file, never by the port's own addresses. Interrupts
are taken between polls of the main loop.
"""

import ctypes
from collections import defaultdict
from functools import partial

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const as arm

from firmware.svd import chip
from kfgen.tracker.compiler import build_native
from kfgen_codegen.sources import firmware_files

_RETURN = 0x0FFF0000
_POLL_NS = 4e6
_NEVER = float("inf")


class _Ads1299(ctypes.Structure):
    _fields_ = (
        ("mistake", ctypes.c_char_p),
        ("clock_ns", ctypes.c_double),
        ("stuck", ctypes.c_int),
        ("reg", ctypes.c_uint8 * 0x18),
        ("converting", ctypes.c_int),
        ("next_drdy", ctypes.c_double),
        ("charged_at", ctypes.c_double),
        ("needs_reset_pin", ctypes.c_int),
        ("private", ctypes.c_char * 256),
    )


class Machine:
    """A subclass has `read_REGISTER` and `write_REGISTER` for those that do more than store."""

    name = "machine"
    family, timer_irq, first_tick = "", "", 2**32 - 30_000_000
    switch_closed = hold_grounded = False

    def __init__(self, image, counts, **faults):
        self.chip, self.counts = chip(self.family), counts
        vars(self).update(faults)
        self.names = {address: name for name, address in self.chip.address.items()}
        self.reg, self.flags, self.enabled = defaultdict(int), 0, set()
        self.now_ns, self._spins, self.events = 0.0, 0, {}
        """What the peripherals will do by themselves: a time and an action, by any key."""
        self.levels, self.edges_ns = [None] * 4, ([], [], [], [])
        self.analog, self.markers = [], [(0.0, 0)]
        self.to_device, self.to_host = bytearray(), bytearray()

        files = {n: text for n, text in firmware_files("ports/virtual").items() if "ads1299" in n}
        self._model, self.ads1299 = ctypes.CDLL(str(build_native(files))), _Ads1299()
        self._ads("power_up", 8, 0.0)
        self.ads1299.needs_reset_pin = 1
        self._start(image)

    def _start(self, image):
        self.cpu = cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M7)
        for start in (0x08000000, 0x20000000, _RETURN):
            cpu.mem_map(start, 0x20000)
        for start, size in ((0x40000000, 0x10000000), (0xE000E000, 0x1000)):
            cpu.mmio_map(start, size, self._read, start, self._write, start)
        with image.open("rb") as file:
            elf = ELFFile(file)
            for segment in elf.iter_segments("PT_LOAD"):
                cpu.mem_write(segment["p_paddr"], segment.data())
            table = elf.get_section_by_name(".symtab")
            self.symbol = {each.name: each["st_value"] for each in table.iter_symbols()}
        stack, entry = self.reset_vector()
        cpu.reg_write(arm.UC_ARM_REG_SP, stack)
        cpu.emu_start(entry, self.symbol["kf_app_poll"] & ~1)
        self._app = cpu.reg_read(arm.UC_ARM_REG_R0)
        cpu.ctl_flush_tb()

    def word(self, address):
        return int.from_bytes(self.cpu.mem_read(address, 4), "little")

    def call(self, address, argument=0):
        self.cpu.reg_write(arm.UC_ARM_REG_R0, argument)
        self.cpu.reg_write(arm.UC_ARM_REG_LR, _RETURN | 1)
        self.cpu.emu_start(address, _RETURN)

    def field(self, name, register=None):
        mask = self.chip.field(name)
        return (self.reg[register or name.rpartition("_")[0]] & mask) // (mask & -mask)

    def _read(self, _cpu, offset, _size, start):
        name = self.names.get(start + offset) or f"{start + offset:X}"
        # A loop that only watches the clock is waiting, so time may hurry.
        self._spins = self._spins + 1 if name.endswith("_CNT") else 0
        self.elapse(25 * 2 ** max(0, self._spins - 8))
        if name.endswith("_CNT"):
            return self.ticks()
        return getattr(self, f"read_{name}", lambda: self.reg[name])()

    def _write(self, _cpu, offset, _size, value, start):
        address, self._spins = start + offset, 0
        if 0xE000E100 <= address < 0xE000E200:
            irq = (address & 0x7F) * 8 + value.bit_length() - 1
            (self.enabled.discard if address & 0x80 else self.enabled.add)(irq)
        name = self.names.get(address) or f"{address:X}"
        self.reg[name] = value
        getattr(self, f"write_{name}", bool)(value)
        self.on_write(name)

    def on_write(self, name):
        """For registers that many peripherals have alike."""

    def ticks(self, time_ns=None):
        return (self.first_tick + int((time_ns or self.now_ns) // 100)) % 2**32

    def set_compare(self, flag, value):
        ahead = (value - self.ticks() - 1) % 2**32 + 1
        self.events[flag] = (self.now_ns // 100 + ahead) * 100, partial(self._match, flag)

    def _match(self, flag):
        self.flags |= self.chip.field(flag)
        self.on_match(flag, self.now_ns)

    def on_match(self, flag, time_ns):
        """For a compare that does more than set its flag."""

    def after(self, key, delay_ns, action, *arguments):
        self.events[key] = self.now_ns + delay_ns, partial(action, *arguments)

    def _next_ns(self):
        return min((time_ns for time_ns, _ in self.events.values()), default=_NEVER)

    def elapse(self, duration_ns):
        """The peripherals run on, and the processor does not."""
        end_ns = self.now_ns + duration_ns
        while self._next_ns() <= end_ns:
            self.now_ns, action = self.events.pop(min(self.events, key=lambda k: self.events[k][0]))
            action()
        self.now_ns = end_ns
        while self.ads1299.converting and (time_ns := self.ads1299.next_drdy) <= self.now_ns:
            self._ads("convert", self.inputs(time_ns).ctypes.data_as(ctypes.c_void_p), 0)
            self.on_drdy(time_ns)

    def inputs(self, time_ns):
        """The signal at 250 Hz."""
        return self.counts[int(time_ns // 4e6) % len(self.counts)]

    def adc_code(self, index):
        return int(np.clip(self.inputs(self.now_ns)[index] // 4096 + 2048, 0, 4095))

    def drive(self, output, level):
        """The stimulator answers each rise of the first output at once."""
        if self.levels[output] not in (None, level):
            self.edges_ns[output].append(self.now_ns)
            if level and not output:
                self.on_trigger(self.now_ns)
        self.levels[output] = level

    def mark(self, bit, level):
        """Changes with no time between them are one."""
        time_ns, before = self.markers[-1]
        if (code := before & ~(1 << bit) | level << bit) != before:
            if self.now_ns - time_ns < 250:
                self.markers.pop()
            self.markers.append((self.now_ns, code))

    def _ads(self, function, *arguments):
        plain = [ctypes.c_double(a) if isinstance(a, float) else a for a in arguments]
        return getattr(self._model, f"kf_ads1299_model_{function}")(
            ctypes.byref(self.ads1299), *plain
        )

    def select(self, selected):
        self._ads("select", self.now_ns, int(selected))

    def reset_converter(self, held):
        self._ads("reset", self.now_ns, int(held))

    def exchange(self, byte, spi_hz):
        start_ns = self.now_ns
        self.elapse(8e9 / spi_hz)
        return self._ads("exchange", start_ns, self.now_ns, byte) & 0xFF

    def sleep(self, seconds):
        end_ns, irq = self.now_ns + seconds * 1e9, self.chip.irq[self.timer_irq]
        while self.now_ns < end_ns:
            drdy_ns = self.ads1299.next_drdy if self.ads1299.converting else _NEVER
            due_ns = min(end_ns, drdy_ns, self.now_ns + _POLL_NS, self._next_ns())
            self.elapse(max(due_ns - self.now_ns, 1))
            while irq in self.enabled and self.interrupting():
                self.call(self.vector(16 + irq))
            self.receive()
            self.call(self.symbol["kf_app_poll"], self._app)

    def receive(self):
        """Hand over the host's bytes, where that takes an interrupt."""

    def crash(self):
        """Take a hard fault."""
        self.cpu.emu_start(self.vector(3), _RETURN, count=500)

    def read(self):
        data, self.to_host = bytes(self.to_host), bytearray()
        return data

    def write(self, data):
        self.to_device += data

    def now_s(self):
        return self.now_ns / 1e9

    def close(self):
        pass
