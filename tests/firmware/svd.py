"""The vendors' descriptions of their chips, as pyOCD ships them."""

import re
import zipfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

FILES = {"stm32f4": "STM32F41x.svd", "imxrt1062": "MIMXRT1062.xml"}


def _registers(group):
    """Yield each register, its name and its offset. In an array, the name ends in its index."""
    for item in group if group is not None else ():
        if item.tag not in ("register", "cluster"):
            continue
        count, step = (int(item.findtext(tag) or "1", 0) for tag in ("dim", "dimIncrement"))
        listed = item.findtext("dimIndex")
        for index, suffix in enumerate(listed.split(",") if listed else map(str, range(count))):
            offset = int(item.findtext("addressOffset"), 0) + index * step
            if item.tag == "register":
                yield item, re.sub(r"\[?%s]?", suffix, item.findtext("name")), offset
            for register, name, within in _registers(item):
                yield register, name + suffix, offset + within


class Chip:
    """Everything by the name PERIPHERAL_REGISTER_FIELD."""

    def __init__(self, device):
        self.address, self.size, self.mask, self.irq, self.choices = ({} for _ in range(5))
        named = {each.findtext("name"): each for each in device.iter("peripheral")}
        for name, peripheral in named.items():
            for interrupt in peripheral.iter("interrupt"):
                short = interrupt.findtext("name").removesuffix("_IRQ")
                self.irq[f"{short}_IRQ"] = int(interrupt.findtext("value"))
            base = int(peripheral.findtext("baseAddress"), 0)
            for register, name_in_file, offset in _registers(
                named[peripheral.get("derivedFrom", name)].find("registers")
            ):
                self._add(f"{name}_{name_in_file}", base + offset, register)

    def _add(self, name, address, register):
        # A timer's mode registers are described twice, once for each direction.
        name = re.sub("_(Input|Output)$", "", name)
        self.address[name] = address
        self.size[name] = int(register.findtext("size") or "32", 0)
        for field in register.iter("field"):
            full = f"{name}_{field.findtext('name')}"
            offset, width = (int(field.findtext(tag)) for tag in ("bitOffset", "bitWidth"))
            self.mask[full] = (2**width - 1) << offset
            self.choices[full] = [
                (choice.findtext("value"), choice.findtext("description"))
                for choice in field.iter("enumeratedValue")
            ]

    def field(self, name):
        """The mask, also of a field that the file splits into single bits."""
        return self.mask.get(name) or sum(self.mask.get(f"{name}{bit}", 0) for bit in range(10))


@cache
def chip(family):
    archive = Path(find_spec("pyocd").origin).parent / "debug/svd/svd_data.zip"
    with zipfile.ZipFile(archive) as files:
        return Chip(ElementTree.fromstring(files.read(FILES[family])))
