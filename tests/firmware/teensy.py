"""The Teensy 4.1's peripherals, from its manual, wired as docs/guides/hardware.md says."""

import subprocess
from pathlib import Path

from device.rig import STRICT
from firmware.machine import Machine
from kfgen.tracker import build_native
from kfgen_codegen.render import instrument_files
from kfgen_codegen.targets import TARGETS


class Teensy(Machine):
    family, timer_irq = "imxrt1062", "GPT2_IRQ"
    _ADC_CHANNELS = (12, 11, 6, 5, 15, 0, 13, 14)
    _OUTPUTS = (
        ("GPIO_AD_B1_05", "GPT2_COMPARE1", 6, 21),
        ("GPIO_B0_10", "QTIMER4_TIMER1", 7, 10),
        ("GPIO_B0_11", "QTIMER4_TIMER2", 7, 11),
        ("GPIO_AD_B1_02", "QTIMER3_TIMER2", 6, 18),
    )
    """Of pins 41, 6, 9 and 14: the pad, its signal, and its GPIO and bit."""
    has_dma = True

    @staticmethod
    def build(plan, folder):
        files = instrument_files(plan, *TARGETS["teensy41"].folders)
        for name, text in files.items():
            (folder / name).write_text(text)
        gcc = ["arm-none-eabi-gcc", "-mcpu=cortex-m7", "-mthumb", "-O2", *STRICT]
        core = Path(__file__).with_name("teensy_core")
        glue = ["-std=gnu++17", "-fno-exceptions", f"-I{core}", "-c", "kf_port_arduino.cpp"]
        link = ["-nostartfiles", "-Wl,-e,teensy_reset,-Ttext=0x08000000,-Tdata=0x20000000"]
        subprocess.run([*gcc, *glue], cwd=folder, check=True)
        link.append(f"-Wl,{folder / 'kf_port_arduino.o'}")
        return build_native(files, shared=False, flags=link, compiler=gcc)

    def reset_vector(self):
        self.reg["CCM_CSCMR1"] = self.chip.field(
            "CCM_CSCMR1_PERCLK_CLK_SEL"
        )  # as the core leaves it
        return 0x20020000, self.symbol["teensy_reset"]

    def vector(self, number):
        return self.word(self.symbol["_VectorsRam"] + 4 * number)

    def timer_hz(self):
        assert [self.field(f"GPT2_CR_{name}") for name in ("EN", "FRR", "CLKSRC")] == [1, 1, 1]
        assert self.field("CCM_CCGR0_CG12") == self.field("CCM_CCGR0_CG13") == 3
        return self._peripheral_hz() / (1 + self.reg["GPT2_PR"])

    def _peripheral_hz(self):
        root_hz = 24e6 if self.field("CCM_CSCMR1_PERCLK_CLK_SEL", "CCM_CSCMR1") else 150e6
        peripheral_hz = root_hz / (1 + self.field("CCM_CSCMR1_PERCLK_PODF", "CCM_CSCMR1"))
        assert peripheral_hz <= 75e6
        return peripheral_hz

    def watchdog_s(self):
        assert self.field("WDOG1_WCR_WDE") and self.field("WDOG1_WCR_SRS")
        return (1 + self.field("WDOG1_WCR_WT")) / 2

    def _means(self, register, field, described_at=None):
        """What the SVD file says of the field's present value."""
        value = self.field(f"{register}_{field}", register)
        choices = self.chip.choices[f"{register}_{described_at or field}"]
        return next(text for number, text in choices if int(number.replace("#", "0b"), 0) == value)

    def _muxed(self, pad, signal):
        return signal in self._means(f"IOMUXC_SW_MUX_CTL_PAD_{pad}", "MUX_MODE")

    def interrupting(self):
        return self.flags & self.reg["GPT2_IR"]

    def read_GPT2_SR(self):
        return self.flags

    def write_GPT2_SR(self, value):
        self.flags &= ~value

    def write_GPT2_OCR1(self, value):
        self.set_compare("GPT2_SR_OF1", value)

    def write_GPT2_OCR2(self, value):
        self.set_compare("GPT2_SR_OF2", value)

    def write_GPT2_OCR3(self, value):
        self.set_compare("GPT2_SR_OF3", value)

    def write_GPT2_CR(self, _):
        if self.field("GPT2_CR_FO1"):
            self.reg["GPT2_CR"] &= ~self.chip.field("GPT2_CR_FO1")
            self.on_match("GPT2_SR_OF1", self.now_ns)

    def on_match(self, flag, _time_ns):
        if flag == "GPT2_SR_OF1":
            mode = self._means("GPT2_CR", "OM1", "OM3").split()[0]
            self._signal(0, {"Set": 1, "Clear": 0}[mode])

    def _signal(self, output, level):
        pad, signal, _, _ = self._OUTPUTS[output]
        self.reg[signal] = level
        if self._muxed(pad, signal):
            self.drive(output, level)

    def write_PIT_TCTRL0(self, _):
        self.events.pop("PIT", None)
        if self.field("PIT_TCTRL0_TEN") and not self.field("PIT_MCR_MDIS"):
            assert self.field("CCM_CCGR1_CG6") == 3
            self.after("PIT", 1e9 * (self.reg["PIT_LDVAL0"] + 1) / self._peripheral_hz(), self._dma)

    def _dma(self):
        """One trigger, with one minor loop in the major one."""
        self.write_PIT_TCTRL0(None)
        routed = [
            self.field(f"DMAMUX_CHCFG0_{bit}", "DMAMUX_CHCFG0") for bit in ("A_ON", "TRIG", "ENBL")
        ]
        if not (self.has_dma and all(routed) and self.field("DMA0_ERQ_ERQ0")):
            return
        tcd = {name[10:]: value for name, value in self.reg.items() if name[:10] == "DMA0_TCD0_"}
        assert {self._means("DMA0_TCD0_ATTR", f"{side}SIZE", "SSIZE") for side in "SD"} == {
            "32-bit"
        }
        assert [value for name, value in tcd.items() if "ITER" in name] == [1, 1]
        assert (self.field("CCM_CCGR5_CG3"), tcd["CSR"]) == (3, 0)
        source, place = tcd["SADDR"], tcd["DADDR"]
        for _ in range(next(size for name, size in tcd.items() if "NBYTES" in name) // 4):
            self._write(None, place, 4, self.word(source), 0)
            source, place = source + tcd["SOFF"], place + tcd["DOFF"]
        self.reg["DMA0_TCD0_SADDR"] = (source + tcd["SLAST"]) % 2**32
        self.reg["DMA0_TCD0_DADDR"] = (place + tcd["DLASTSGA"]) % 2**32

    def on_write(self, name):
        for output, (pad, signal, _, _) in enumerate(self._OUTPUTS):
            timer, channel = f"TMR{signal[6]}", signal[-1]
            if name == f"IOMUXC_SW_MUX_CTL_PAD_{pad}":
                self._signal(output, self.reg[signal])
            elif name == f"{timer}_SCTRL{channel}" and self.field(f"{name}_FORCE"):
                assert not self.field(f"{timer}_CTRL{channel}_CM")
                self._quad(output, self.field(f"{name}_VAL"))
            elif name == f"{timer}_CTRL{channel}":
                self.events.pop(signal, None)
                self._quad(output, self.reg[f"{signal} flag"])

    def _quad(self, output, flag, counting=True):
        """Set a quad timer's OFLAG, and count on to the compare that toggles it."""
        signal = self._OUTPUTS[output][1]

        def named(register):
            return f"TMR{signal[6]}_{register}{signal[-1]}"

        control = {
            name: self.field(f"{named('CTRL')}_{name}")
            for name in ("CM", "PCS", "ONCE", "LENGTH", "DIR", "OUTMODE")
        }
        self.reg[f"{signal} flag"] = flag
        if self.field(f"{named('SCTRL')}_OEN"):
            self._signal(output, flag ^ self.field(f"{named('SCTRL')}_OPS"))
        if counting and control["CM"]:
            assert [control[name] for name in ("CM", "LENGTH", "DIR", "OUTMODE")] == [1, 1, 0, 4]
            assert self.field("CCM_CCGR6_CG8") == self.field("CCM_CCGR6_CG15") == 3
            assert self.reg[named("CNTR")] == self.reg[named("LOAD")] == 0
            # The prescaler runs freely, so the first count comes at any time.
            count_ns = 2 ** (control["PCS"] - 8) / 0.15
            delay_ns = (self.reg[named(f"COMP{1 + flag}")] + 1) * count_ns
            delay_ns -= 0 if flag else self.now_ns % count_ns
            self.after(
                signal, delay_ns, self._quad, output, 1 - flag, not (flag and control["ONCE"])
            )

    def _pads(self, gpio):
        return sum(
            ((level or 0) & self.field(f"IOMUXC_SW_MUX_CTL_PAD_{pad}_SION")) << bit
            for (pad, _, its, bit), level in zip(self._OUTPUTS, self.levels, strict=True)
            if its == gpio
        )

    def read_GPIO6_PSR(self):
        return self._pads(6)

    def read_GPIO7_PSR(self):
        return self._pads(7)

    def _capture(self, channel, pad, edge, time_ns):
        chosen = self._means(f"IOMUXC_GPT2_IPP_IND_CAPIN{channel}_SELECT_INPUT", "DAISY")
        wired = pad in chosen and self._muxed(pad, f"GPT2_CAPTURE{channel}")
        if wired and self.field(f"GPT2_CR_IM{channel}") == edge:
            self.reg[f"GPT2_ICR{channel}"] = self.ticks(time_ns)
            self.flags |= self.chip.field(f"GPT2_SR_IF{channel}")

    def on_trigger(self, time_ns):
        self._capture(1, "GPIO_AD_B1_03", 1, time_ns)

    def on_drdy(self, time_ns):
        self._capture(2, "GPIO_AD_B1_04", 2, time_ns)

    def write_ADC1_HC0(self, value):
        self.elapse(6000)
        self.reg["ADC1_R0"], self.reg["ADC1_HS"] = self.adc_code(self._ADC_CHANNELS.index(value)), 1

    def write_4F000000(self, address):
        """The stand-in core's mailbox."""
        name = bytes(self.cpu.mem_read(address, 16)).partition(b"\0")[0].decode()
        call = getattr(self, f"_{name}", lambda *_: 0)
        self.reg["4F000000"] = int(call(self.reg["4F000004"], self.reg["4F000008"]) or 0)

    def _pin_mode(self, pin, mode):
        self.reg[f"mode of {pin}"] = mode

    def _pin_write(self, pin, level):
        assert self.reg[f"mode of {pin}"] == 1  # OUTPUT
        if pin == 10:
            self.select(not level)
        if pin == 32:
            self.reset_converter(not level)
        if 24 <= pin < 32:
            self.mark(pin - 24, level)

    def _pin_read(self, pin, _):
        pulled_up = self.reg[f"mode of {pin}"] == 2
        return {4: self.switch_closed, 5: pulled_up and not self.hold_grounded}[pin]

    def _pwm(self, pin, value):
        assert pin == 2
        self.analog.append(value)

    def _spi_start(self, hz, mode):
        assert mode == 4  # SPI_MODE1
        self._spi_hz = hz

    def _spi(self, address, count):
        sent = self.cpu.mem_read(address, count)
        self.cpu.mem_write(address, bytes(self.exchange(byte, self._spi_hz) for byte in sent))

    def _usb_read(self, address, room):
        data, self.to_device = bytes(self.to_device[:room]), self.to_device[room:]
        self.cpu.mem_write(address, data)
        return len(data)

    def _usb_write(self, address, count):
        self.to_host += self.cpu.mem_read(address, count)
        return count
