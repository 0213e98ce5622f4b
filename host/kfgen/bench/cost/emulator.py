"""Cross-compile C for Cortex-M, and call it in an emulator that counts instructions."""

import os
import shutil
import struct
from collections.abc import Mapping
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from unicorn import UC_ARCH_ARM, UC_HOOK_BLOCK, UC_MODE_THUMB, Uc, arm_const

from kfgen.errors import InputError
from kfgen.tracker import build_native

_GCC = "arm-none-eabi-gcc"
_MEMORY, _HEAP, RETURN = 0x400000, 0x100000, 0x100
_STACK_BYTES, _PAINT = 0x10000, b"\xa5"
STACK = range(_MEMORY - _STACK_BYTES, _MEMORY)
_FPUS = {"cortex-m7": "fpv5-d16", "cortex-m4": "fpv4-sp-d16"}


def _cross_compiler() -> str:
    """From the path, or else the one that PlatformIO installed."""
    core = Path(os.environ.get("PLATFORMIO_CORE_DIR") or Path.home() / ".platformio")
    folders = [None, *sorted(core.glob("packages/toolchain-gccarmnoneeabi*/bin"))]
    for folder in folders:
        if found := shutil.which(_GCC, path=folder):
            return found
    raise InputError(
        f"counting instructions needs {_GCC}. Install it (Debian: gcc-arm-none-eabi), or run "
        "`pio run` once on a board's project, which fetches it."
    )


class Emulator:
    def __init__(self, files: Mapping[str, str], cpu: str) -> None:
        flags = [
            *(f"-mcpu={cpu}", "-mthumb", "-mfloat-abi=hard", f"-mfpu={_FPUS[cpu]}"),
            *("-ffreestanding", "-nostdlib", "-Wl,-e,0", "-lgcc"),
        ]
        image = build_native(files, shared=False, flags=flags, compiler=[_cross_compiler()])
        self._uc = Uc(UC_ARCH_ARM, UC_MODE_THUMB)
        self._uc.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M7)
        self._uc.mem_map(0, _MEMORY)
        self._uc.mem_write(_MEMORY - _STACK_BYTES, _PAINT * _STACK_BYTES)
        self._load(image)
        self._free, self._count = _HEAP, 0
        self._lengths: dict[tuple[int, int], int] = {}
        self._uc.hook_add(UC_HOOK_BLOCK, self._on_block)

    def _load(self, image: Path) -> None:
        self.flash_bytes = self.ram_bytes = 0
        with image.open("rb") as file:
            elf = ELFFile(file)
            for section in elf.iter_sections():
                if section["sh_flags"] & SH_FLAGS.SHF_ALLOC and section["sh_size"]:
                    self._uc.mem_write(section["sh_addr"], section.data())
                    self.flash_bytes += section["sh_size"] * (section["sh_type"] != "SHT_NOBITS")
                    self.ram_bytes += section["sh_size"] * (
                        section["sh_flags"] & SH_FLAGS.SHF_WRITE
                    )
            symbols = list(elf.get_section_by_name(".symtab").iter_symbols())  # type: ignore[union-attr]
        self.address = {symbol.name: symbol["st_value"] for symbol in symbols}
        self.size = {symbol.name: symbol["st_size"] for symbol in symbols}

    def _on_block(self, uc: Uc, address: int, size: int, _: object) -> None:
        if (address, size) not in self._lengths:
            halves = iter(struct.unpack(f"<{size // 2}H", uc.mem_read(address, size)))
            # A Thumb instruction that starts with 11101 or above takes a second halfword.
            starts = [next(halves, 0) if half >> 11 >= 0b11101 else half for half in halves]
            self._lengths[address, size] = len(starts)
        self._count += self._lengths[address, size]

    def allocate(self, size: int) -> int:
        address, self._free = self._free, self._free + (size + 7) // 8 * 8
        return address

    def write(self, address: int, data: bytes) -> None:
        self._uc.mem_write(address, data)

    def read(self, address: int, size: int) -> bytes:
        return bytes(self._uc.mem_read(address, size))

    def word(self, address: int) -> int:
        return int.from_bytes(self.read(address, 4), "little")

    def call(self, function: str, *arguments: int) -> int:
        """Run a function of up to four word arguments. Returns the instructions that it took."""
        for index, value in enumerate(arguments):
            self._uc.reg_write(arm_const.UC_ARM_REG_R0 + index, value)
        self._uc.reg_write(arm_const.UC_ARM_REG_SP, _MEMORY)
        self._uc.reg_write(arm_const.UC_ARM_REG_LR, RETURN | 1)
        self._count = 0
        self._uc.emu_start(self.address[function], RETURN)
        return self._count

    def stack_used(self) -> int:
        """The deepest that any call has gone since the last time of asking, in bytes."""
        used = len(self.read(_MEMORY - _STACK_BYTES, _STACK_BYTES).lstrip(_PAINT))
        self.write(_MEMORY - _STACK_BYTES, _PAINT * _STACK_BYTES)
        return (used + 3) // 4 * 4
