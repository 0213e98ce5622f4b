"""The STM32F4's peripherals, from the reference manual, wired as docs/guides/hardware.md says."""

from device.rig import STRICT
from firmware.machine import Machine
from kfgen.device.emulation.launch import build_stm32f4
from kfgen_codegen.render import instrument_files
from kfgen_codegen.targets import TARGETS


class Nucleo(Machine):
    family, timer_irq = "stm32f4", "TIM5_IRQ"
    clock, has_crystal = "TIM5", True
    _ADC_CHANNELS = (10, 11, 12, 13, 14, 15, 8, 9)
    _OUTPUTS = (
        ("TIM2", "B", 10, 1),
        ("TIM3", "C", 8, 2),
        ("TIM4", "B", 8, 2),
        ("TIM1", "A", 10, 1),
    )
    """The timer whose channel 3 each pin has, with that alternate function."""
    _MARKER = ("B5", "B6", "B7", "C7", "C9", "C10", "C11", "C12")

    @staticmethod
    def build(plan, _folder):
        return build_stm32f4(instrument_files(plan, *TARGETS["stm32f4"].folders), STRICT)

    def reset_vector(self):
        return self.word(0x08000000), self.word(0x08000004)

    def vector(self, number):
        return self.word(self.reg["E000ED08"] + 4 * number)

    def apb1_hz(self):
        assert (self.field("RCC_CFGR_SW"), self.field("RCC_PLLCFGR_PLLSRC")) == (
            2,
            self.has_crystal,
        )
        m, n, p = (self.field(f"RCC_PLLCFGR_PLL{letter}") for letter in "MNP")
        input_hz = (8e6 if self.has_crystal else 16e6) / m
        cpu_hz = input_hz * n / (2 + 2 * p)
        assert 1e6 <= input_hz <= 2e6
        assert cpu_hz <= min(168e6, 30e6 * (1 + self.field("FLASH_ACR_LATENCY")))
        return cpu_hz / 2 ** (self.field("RCC_CFGR_PPRE1") - 3)

    def _count_hz(self, timer, prescaler):
        bus = 2 if timer == "TIM1" else 1
        assert self.field(f"RCC_APB{bus}ENR_{timer}EN")
        faster = 2 ** (self.field("RCC_CFGR_PPRE1") - self.field(f"RCC_CFGR_PPRE{bus}"))
        return 2 * self.apb1_hz() * faster / (prescaler + 1)

    def timer_hz(self):
        assert self.field(f"{self.clock}_CR1_CEN")
        assert self.reg[f"{self.clock}_ARR"] == 2**32 - 1
        return self._count_hz(self.clock, self.reg[f"{self.clock}_PSC"])

    def watchdog_s(self):
        return 4 * 2 ** self.reg["IWDG_PR"] * self.reg["IWDG_RLR"] / 32_000

    def _function(self, port, pin):
        """The pin's alternate function, or None."""
        half = "L" if pin < 8 else "H"
        if self.field(f"GPIO{port}_MODER_MODER{pin}") == 2:
            return self.field(f"GPIO{port}_AFR{half}_AFR{half}{pin}")
        return None

    def read_RCC_CR(self):
        starting = 0x01010000 if self.has_crystal else 0x01000000
        return self.reg["RCC_CR"] | 3 | (self.reg["RCC_CR"] & starting) << 1

    def read_RCC_CFGR(self):
        return self.reg["RCC_CFGR"] | self.field("RCC_CFGR_SW") << 2

    def interrupting(self):
        return self.flags & self.reg[f"{self.clock}_DIER"]

    def read_TIM5_SR(self):
        return self.flags

    def write_TIM5_SR(self, value):
        self.flags &= value

    def write_TIM5_CCR3(self, value):
        self.set_compare("TIM5_SR_CC3IF", value)

    def write_TIM5_CCR4(self, value):
        self.set_compare("TIM5_SR_CC4IF", value)

    def on_write(self, name):
        owner, _, register = name.partition("_")
        for output, (timer, port, _, _) in enumerate(self._OUTPUTS):
            if timer == owner != self.clock:
                self._write_timer(output, timer, register)
            if owner in (timer, f"GPIO{port}") and register != "BSRR":
                self._output(output)
        if register == "BSRR":
            self._write_pins(owner[-1], self.reg[name])

    def _write_timer(self, output, timer, register):
        """Only the counts at which something changes are stepped through."""
        if register == "EGR" and self.field(f"{timer}_EGR_UG"):
            self.reg[f"{timer} prescaler"], self.reg[f"{timer}_CNT"] = self.reg[f"{timer}_PSC"], 0
        if register == "CR1":
            self.events.pop(timer, None)
            self._count(output, self.reg[f"{timer}_CNT"])

    def _count(self, output, count):
        timer = self._OUTPUTS[output][0]
        match, top = (self.reg[f"{timer}_{name}"] % 2**16 for name in ("CCR3", "ARR"))
        if count > top:
            count = 0
            if self.field(f"{timer}_CR1_OPM"):
                self.reg[f"{timer}_CR1"] &= ~self.chip.field(f"{timer}_CR1_CEN")
        self.reg[f"{timer}_CNT"] = count
        self._output(output)
        if self.field(f"{timer}_CR1_CEN"):
            then = match if count < match <= top else top + 1
            delay_ns = 1e9 * (then - count) / self._count_hz(timer, self.reg[f"{timer} prescaler"])
            self.after(timer, delay_ns, self._count, output, then)

    def _output(self, output):
        timer, port, pin, function = self._OUTPUTS[output]
        enabled = self.field(f"{timer}_CCER_CC3E") and timer != self.clock
        if timer == "TIM1":
            enabled = enabled and self.field("TIM1_BDTR_MOE")
        if enabled and self._function(port, pin) == function:
            matched = self.reg[f"{timer}_CNT"] >= self.reg[f"{timer}_CCR3"] % 2**16
            reference = {4: 0, 7: matched}[self.field(f"{timer}_CCMR2_OC3M")]
            self.drive(output, reference ^ self.field(f"{timer}_CCER_CC3P"))

    def _capture(self, channel, falling, time_ns):
        names = (f"CCMR1_CC{channel}S", f"CCER_CC{channel}E", f"CCER_CC{channel}P")
        setting = [self.field(f"TIM5_{name}") for name in names]
        if self._function("A", channel - 1) == 2 and setting == [1, 1, falling]:
            self.reg[f"TIM5_CCR{channel}"] = self.ticks(time_ns)
            self.flags |= self.chip.field(f"TIM5_SR_CC{channel}IF")

    def on_trigger(self, time_ns):
        self._capture(1, 0, time_ns)

    def on_drdy(self, time_ns):
        self._capture(2, 1, time_ns)

    def _pads(self, port):
        pads = zip(self._OUTPUTS, self.levels, strict=True)
        return sum((level or 0) << pin for (_, its, pin, _), level in pads if its == port)

    def read_GPIOA_IDR(self):
        return self._pads("A") | self.switch_closed << 8

    def read_GPIOB_IDR(self):
        pulled_up = self.field("GPIOB_PUPDR_PUPDR9") == 1
        return self._pads("B") | (pulled_up and not self.hold_grounded) << 9

    def read_GPIOC_IDR(self):
        return self._pads("C")

    def _write_pins(self, port, value):
        for pin in range(16):
            if value >> pin & 0x10001 and self.field(f"GPIO{port}_MODER_MODER{pin}") == 1:
                name, level = f"{port}{pin}", value >> pin & 1
                if name == "B12":
                    self.select(not level)
                if name == "C6":
                    self.reset_converter(not level)
                if name in self._MARKER:
                    self.mark(self._MARKER.index(name), level)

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
