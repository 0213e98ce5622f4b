"""Numbers as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_MISSING = frozenset(["", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"])
_PLAIN = re.compile(r"-?[0-9]+\.?[0-9]*")
_DIGITS = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?")
# 1,234 and 1.234 can be a thousand or a fraction; 0,123 and 1,23 cannot.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_BOTH_MARKS = re.compile(r"[-+]?\d{1,3}([.,])\d{3}(?:\1\d{3})*(?!\1)([.,])\d+")


def _tidy(cell: str) -> str:
    text = (
        unicodedata.normalize("NFKC", cell)
        .strip()
        .lower()
        .lstrip("'")
        .replace("−", "-")
        .replace("–", "-")
    )
    return re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text)


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says that there is no value."""
    return _tidy(cell) in _MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number in some country's spelling."""
    text = _tidy(cell)
    if not _DIGITS.fullmatch(text):
        return False
    marks = text.count(".") + text.count(",")
    return marks <= 1 or bool(_GROUPED.fullmatch(text) or _BOTH_MARKS.fullmatch(text))


@dataclass(frozen=True)
class Spelling:
    """What one table means by a mark followed by three digits."""

    decimal: frozenset[str]
    thousands: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> "Spelling":
        """Learn it from the table's other numbers, or failing that from its delimiter."""
        decimal, thousands = set(), set()
        for text in map(_tidy, filter(is_number, cells)):
            if both := _BOTH_MARKS.fullmatch(text):
                thousands.add(both[1])
                decimal.add(both[2])
            elif not _GROUPED.fullmatch(text):
                decimal.update({".", ","} & set(text))
        if not decimal:
            decimal = {".", ","} if delimiter == ";" else {"."}
        return cls(frozenset(decimal), frozenset(thousands - decimal))

    def parse(self, cell: str) -> float:
        """Return the value, or NaN where it is missing. The ValueError says what is wrong."""
        if "." in self.decimal and _PLAIN.fullmatch(cell):
            return float(cell)
        text = _tidy(cell)
        if text in _MISSING:
            return math.nan
        if not is_number(text):
            raise ValueError(f"{cell[:40]!r} is not a number. Correct it")
        if found := _BOTH_MARKS.fullmatch(text):
            text = text.replace(found[1], "")
        elif found := _GROUPED.fullmatch(text):
            if found[1] in self.thousands or text.count(found[1]) > 1:
                text = text.replace(found[1], "")
            elif found[1] not in self.decimal:
                whole, fraction = text.replace(found[1], ""), text.replace(",", ".")
                raise ValueError(
                    f"{cell!r} could be {whole} or {fraction}. Write every number with a decimal "
                    "point and no thousands mark"
                )
        return float(text.replace(",", "."))
