"""The two boards' peripherals, from the reference manuals, wired as docs/hardware.md says."""

import subprocess
from pathlib import Path

from device.rig import STRICT
from firmware.machine import Machine
from kfgen.device.launch import build_stm32f4
from kfgen_codegen.render import instrument_files
from kfgen_codegen.targets import TARGETS


class Nucleo(Machine):
    family, timer_irq = "stm32f4", "TIM2_IRQ"
    _ADC_CHANNELS = (10, 11, 12, 13, 14, 15, 8, 9)
    _reference = 0
    """OC3REF."""

    @staticmethod
    def build(plan, _folder):
        return build_stm32f4(instrument_files(plan, *TARGETS["stm32f4"].folders), STRICT)

    def reset_vector(self):
        return self.word(0x08000000), self.word(0x08000004)

    def vector(self, number):
        return self.word(self.reg["E000ED08"] + 4 * number)

    def apb1_hz(self):
        assert (self.field("RCC_CFGR_SW"), self.field("RCC_PLLCFGR_PLLSRC")) == (2, 1)
        m, n, p = (self.field(f"RCC_PLLCFGR_PLL{letter}") for letter in "MNP")
        cpu_hz = 8e6 / m * n / (2 + 2 * p)
        assert 1e6 <= 8e6 / m <= 2e6
        assert cpu_hz <= min(168e6, 30e6 * (1 + self.field("FLASH_ACR_LATENCY")))
        return cpu_hz / 2 ** (self.field("RCC_CFGR_PPRE1") - 3)

    def timer_hz(self):
        assert self.field("RCC_APB1ENR_TIM2EN") and self.field("TIM2_CR1_CEN")
        assert self.reg["TIM2_ARR"] == 2**32 - 1
        return 2 * self.apb1_hz() / (self.reg["TIM2_PSC"] + 1)

    def watchdog_s(self):
        return 4 * 2 ** self.reg["IWDG_PR"] * self.reg["IWDG_RLR"] / 32_000

    def _function(self, port, pin):
        """The pin's alternate function, or None."""
        half = "L" if pin < 8 else "H"
        if self.field(f"GPIO{port}_MODER_MODER{pin}") == 2:
            return self.field(f"GPIO{port}_AFR{half}_AFR{half}{pin}")
        return None

    def read_RCC_CR(self):
        return self.reg["RCC_CR"] | 3 | (self.reg["RCC_CR"] & 0x01010000) << 1

    def read_RCC_CFGR(self):
        return self.reg["RCC_CFGR"] | self.field("RCC_CFGR_SW") << 2

    def interrupting(self):
        return self.flags & self.reg["TIM2_DIER"]

    def read_TIM2_SR(self):
        return self.flags

    def write_TIM2_SR(self, value):
        self.flags &= value

    def write_TIM2_CCR3(self, value):
        self.set_compare("TIM2_SR_CC3IF", value)

    def write_TIM2_CCR4(self, value):
        self.set_compare("TIM2_SR_CC4IF", value)

    def _output(self, levels, time_ns):
        self._reference = levels.get(self.field("TIM2_CCMR2_OC3M"), self._reference)
        if self._function("B", 10) == 1 and self.field("TIM2_CCER_CC3E"):
            self.drive(self._reference ^ self.field("TIM2_CCER_CC3P"), time_ns)

    def write_TIM2_CCMR2(self, _):
        self._output({4: 0, 5: 1}, self.now_ns)

    def write_GPIOB_MODER(self, _):
        self._output({}, self.now_ns)

    def on_match(self, flag, time_ns):
        if flag == "TIM2_SR_CC3IF":
            self._output({1: 1, 2: 0}, time_ns)

    def _capture(self, channel, falling, time_ns):
        names = (f"CCMR1_CC{channel}S", f"CCER_CC{channel}E", f"CCER_CC{channel}P")
        setting = [self.field(f"TIM2_{name}") for name in names]
        if self._function("A", channel - 1) == 1 and setting == [1, 1, falling]:
            self.reg[f"TIM2_CCR{channel}"] = self.ticks(time_ns)
            self.flags |= self.chip.field(f"TIM2_SR_CC{channel}IF")

    def on_trigger(self, time_ns):
        self._capture(1, 0, time_ns)

    def on_drdy(self, time_ns):
        self._capture(2, 1, time_ns)

    def read_GPIOA_IDR(self):
        return self.switch_closed << 8

    def read_GPIOB_IDR(self):
        return (self.level or 0) << 10

    def write_GPIOB_BSRR(self, value):
        if value & 0x10001000 and self.field("GPIOB_MODER_MODER12") == 1:
            self.select(value >> 28)

    def write_SPI2_DR(self, value):
        names = ("SPE", "MSTR", "CPOL", "CPHA", "LSBFIRST", "DFF")
        if not self.reg["SPI2_SR"]:  # the settings are looked at once
            assert [self.field(f"SPI2_CR1_{name}") for name in names] == [1, 1, 0, 1, 0, 0]
            assert [self._function("B", pin) for pin in (13, 14, 15)] == [5, 5, 5]
            assert self.field("RCC_APB1ENR_SPI2EN")
            self._spi_hz = self.apb1_hz() / 2 ** (1 + self.field("SPI2_CR1_BR"))
            self.reg["SPI2_SR"] = self.chip.field("SPI2_SR_RXNE")
        self.reg["SPI2_DR"] = self.exchange(value, self._spi_hz)

    def write_ADC1_CR2(self, _):
        if self.field("ADC1_CR2_SWSTART") and self.field("RCC_APB2ENR_ADC1EN"):
            self.elapse(2000)
            self.reg["ADC1_DR"] = self.adc_code(self._ADC_CHANNELS.index(self.reg["ADC1_SQR3"]))
            self.reg["ADC1_SR"] = self.chip.field("ADC1_SR_EOC")

    def write_DAC_DHR12R1(self, value):
        if self.field("DAC_CR_EN1") and self.field("RCC_APB1ENR_DACEN"):
            self.analog.append(value)

    def read_USART2_SR(self):
        return self.chip.field("USART2_SR_TXE") | self.chip.field("USART2_SR_RXNE")

    def read_USART2_DR(self):
        return self.to_device.pop(0)

    def write_USART2_DR(self, value):
        self.to_host.append(value)

    def receive(self):
        irq = self.chip.irq["USART2_IRQ"]
        while self.to_device and irq in self.enabled:
            assert self.apb1_hz() / self.reg["USART2_BRR"] == 1e6
            assert self._function("A", 2) == self._function("A", 3) == 7
            self.call(self.vector(16 + irq))


class Teensy(Machine):
    family, timer_irq = "imxrt1062", "GPT2_IRQ"
    _ADC_CHANNELS = (12, 11, 6, 5, 15, 0, 13, 14)
    _compared = 0

    @staticmethod
    def build(plan, folder):
        files = instrument_files(plan, *TARGETS["teensy41"].folders)
        for name, text in files.items():
            (folder / name).write_text(text)
        gcc = ["arm-none-eabi-gcc", "-mcpu=cortex-m7", "-mthumb", "-O2", *STRICT]
        core = Path(__file__).with_name("teensy_core")
        glue = ["-std=gnu++17", "-fno-exceptions", f"-I{core}", "-c", "kf_port_arduino.cpp"]
        link = ["-nostartfiles", "-Wl,-e,teensy_reset,-Ttext=0x08000000,-Tdata=0x20000000"]
        sources = [name for name in files if name.endswith(".c")]
        subprocess.run([*gcc, *glue], cwd=folder, check=True)
        subprocess.run(
            [*gcc, "-std=c99", *sources, "kf_port_arduino.o", *link], cwd=folder, check=True
        )
        return folder / "a.out"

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
        root_hz = 24e6 if self.field("CCM_CSCMR1_PERCLK_CLK_SEL", "CCM_CSCMR1") else 150e6
        peripheral_hz = root_hz / (1 + self.field("CCM_CSCMR1_PERCLK_PODF", "CCM_CSCMR1"))
        assert peripheral_hz <= 75e6
        return peripheral_hz / (1 + self.reg["GPT2_PR"])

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

    def write_GPT2_CR(self, _):
        if self.field("GPT2_CR_FO1"):
            self.reg["GPT2_CR"] &= ~self.chip.field("GPT2_CR_FO1")
            self.on_match("GPT2_SR_OF1", self.now_ns)

    def on_match(self, flag, time_ns):
        if flag == "GPT2_SR_OF1":
            self._compared = {"Set": 1, "Clear": 0}[self._means("GPT2_CR", "OM1", "OM3").split()[0]]
            self._output(time_ns)

    def _output(self, time_ns):
        if self._muxed("GPIO_AD_B1_05", "GPT2_COMPARE1"):
            self.drive(self._compared, time_ns)

    def write_IOMUXC_SW_MUX_CTL_PAD_GPIO_AD_B1_05(self, _):
        self._output(self.now_ns)

    def read_GPIO6_PSR(self):
        return (self.level & self.field("IOMUXC_SW_MUX_CTL_PAD_GPIO_AD_B1_05_SION")) << 21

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

    def _pin_write(self, pin, level):
        if pin == 10:
            self.select(not level)

    def _pin_read(self, pin, _):
        return pin == 4 and self.switch_closed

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
