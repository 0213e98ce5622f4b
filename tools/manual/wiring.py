"""Draw the wiring diagram: python -m tools.manual.wiring

Coordinates are in schemdraw's units, with y upwards.
"""

from itertools import pairwise
from typing import Literal

import schemdraw
from schemdraw import elements as elm
from tools.manual import PICTURES

Point = tuple[float, float]
Align = Literal["left", "center", "right"]

_SVG = PICTURES / "wiring.svg"
_BARRIER_COLOUR, _FILL = "#b3261e", "#eef3f8"
_CONVERTER, _BOARD, _ISOLATORS, _MAINS = (6.0, 10.8), (12.0, 18.0), (21.7, 25.2), (26.2, 29.5)
"""The left and right side of each column of boxes."""
_SPI = (
    ("DRDY", "40 / PA1"),
    ("CS", "10 / PB12"),
    ("SCLK", "13 / PB13"),
    ("DIN", "11 / PB15"),
    ("DOUT", "12 / PB14"),
    ("RESET", "32 / PC6"),
    ("DVDD, PWDN, CLKSEL", "3.3 V"),
    ("DGND, START", "GND"),
)


class Sheet(schemdraw.Drawing):
    def wire(self, *points: Point) -> None:
        for start, end in pairwise(points):
            self.add(elm.Line().endpoints(start, end))

    def part(self, element: elm.Element2Term, start: Point, end: Point) -> None:
        self.add(element.endpoints(start, end))

    def text(self, words: str, at: Point, align: Align = "center", colour: str = "black") -> None:
        self.add(
            elm.Label().at(at).theta(0).label(words, ofst=(-0.1, -0.08), halign=align, color=colour)
        )

    def box(self, sides: Point, bottom: float, top: float, title: str) -> None:
        corners = elm.Rect((sides[0], bottom), (sides[1], top))
        self.add(corners.at((0, 0)).theta(0).fill(_FILL).zorder(0))
        self.text(title, (sum(sides) / 2, top - 0.7))

    def pin(self, name: str, sides: Point, side: int, y: float) -> Point:
        """Name a pin on the left (0) or right (1) of a box, and return its place."""
        self.text(name, (sides[side] + (-0.2 if side else 0.2), y), "right" if side else "left")
        return sides[side], y

    def join(self, at: Point) -> None:
        self.add(elm.Dot().at(at))


def _electrodes(sheet: Sheet) -> None:
    for y, electrode, name in (
        (12, "Electrodes 1 to 8", "IN1P to IN8P"),
        (10.4, "Reference", "SRB1"),
        (8, "Bias electrode", "BIASOUT"),
    ):
        sheet.text(electrode, (0.2, y), "right")
        sheet.add(elm.Dot(open=True).at((0.5, y)))
        sheet.part(elm.ResistorIEC().label("protection"), (0.5, y), (2.7, y))
        sheet.wire((2.7, y), sheet.pin(name, _CONVERTER, 0, y))
    sheet.join((5, 10.4))
    sheet.wire((5, 10.4), (5, 9.6), sheet.pin("IN1N", _CONVERTER, 0, 9.6))
    sheet.part(elm.ResistorIEC().label("1 MΩ"), (3.2, 5.6), (3.2, 8))
    sheet.part(elm.Capacitor().label("1.5 nF"), (5.2, 5.6), (5.2, 8))
    sheet.wire((3.2, 5.6), sheet.pin("BIASINV", _CONVERTER, 0, 5.6))
    for at in ((3.2, 8), (5.2, 8), (5.2, 5.6)):
        sheet.join(at)


def _converter(sheet: Sheet) -> None:
    sheet.box(_CONVERTER, 3, 14, "ADS1299 board")
    sheet.box(_BOARD, 3, 14, "Teensy 4.1 / Nucleo-F446RE")
    for y, (signal, pins) in zip((12, 11.2, 10.4, 9.6, 8.8, 8, 4.8, 4), _SPI, strict=True):
        sheet.wire(sheet.pin(signal, _CONVERTER, 1, y), sheet.pin(pins, _BOARD, 0, y))


def _battery(sheet: Sheet) -> None:
    sheet.box((8.7, 14.3), 0.4, 1.8, "Battery, 5 V\nOn a Teensy, cut VUSB-VIN")
    sheet.wire((8.7, 1.1), (8, 1.1), (8, 3))
    sheet.text("analog supply", (7.8, 2.2), "right")
    sheet.wire((14.3, 1.1), (15, 1.1), (15, 3))
    sheet.text("VIN / E5V", (15, 3.4))


def _mains_side(sheet: Sheet) -> None:
    sheet.box(_ISOLATORS, 8.2, 14, "Digital isolator,\nlow by default")
    sheet.box(_MAINS, 8.2, 14, "Stimulator")
    sheet.box(_ISOLATORS, 6, 7.6, "USB isolator")
    sheet.box(_MAINS, 6, 7.6, "Computer")
    for y, pins, name in (
        (12, "output 1: 41 / PB10", "trigger in"),
        (9, "15 / PA0", "trigger out"),
        (6.8, "USB", ""),
    ):
        sheet.wire(sheet.pin(pins, _BOARD, 1, y), (_ISOLATORS[0], y))
        sheet.wire((_ISOLATORS[1], y), sheet.pin(name, _MAINS, 0, y))
    sheet.join((20.4, 12))
    sheet.part(elm.ResistorIEC().label("4.7 kΩ"), (20.4, 10.2), (20.4, 12))
    sheet.add(elm.Ground().at((20.4, 10.2)).theta(0))
    middle = sum(_ISOLATORS) / 2
    for low, high in ((0.2, 6), (7.6, 8.2), (14, 15.4)):
        sheet.part(elm.Line(ls="--", color=_BARRIER_COLOUR), (middle, low), (middle, high))
    sheet.text("Battery side", (middle - 0.3, 15), "right", _BARRIER_COLOUR)
    sheet.text("Mains side, with its own ground", (middle + 0.3, 15), "left", _BARRIER_COLOUR)


def _controls(sheet: Sheet) -> None:
    start = sheet.pin("4 / PA8", _BOARD, 1, 5.2)
    sheet.part(elm.Switch().label("arm switch"), start, (20.2, 5.2))
    sheet.text("3.3 V", (20.4, 5.2), "left")
    start = sheet.pin("5 / PB9", _BOARD, 1, 3.6)
    sheet.part(elm.Switch().label("hold pedal"), start, (20.2, 3.6))
    sheet.add(elm.Ground().at((20.2, 3.6)).theta(0))


def main() -> None:
    sheet = Sheet(canvas="svg", show=False)
    sheet.config(fontsize=13, font="Arial, sans-serif", lw=1.2, bgcolor="white", margin=0.4)
    for draw in (_converter, _electrodes, _battery, _mains_side, _controls):
        draw(sheet)
    sheet.save(str(_SVG), transparent=False)


if __name__ == "__main__":
    main()
