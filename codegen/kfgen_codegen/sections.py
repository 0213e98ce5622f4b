"""What the C structures of the tables have in common: 32-bit words, in the order declared."""

from dataclasses import dataclass, field, fields
from typing import Any

Rows = tuple[tuple[int, ...], ...]


def rows(capacity: int, width: int) -> Any:
    """Declare an array with room for `capacity` rows of `width` words."""
    return field(default=(), metadata={"words": capacity * width, "width": width})


@dataclass(frozen=True, kw_only=True)
class Section:
    """One structure that format 2 adds. Its defaults are zeros, which switch it off."""

    def members(self) -> list[tuple[str, int | Rows, int]]:
        """Each one's name and value, and the width of its rows, which is 0 for a single word."""
        return [(m.name, getattr(self, m.name), m.metadata.get("width", 0)) for m in fields(self)]

    def words(self) -> list[int]:
        words: list[int] = []
        for member in fields(self):
            value = getattr(self, member.name)
            used = [value] if isinstance(value, int) else [word for row in value for word in row]
            words += used + [0] * (member.metadata.get("words", 1) - len(used))
        return words
