"""What the manual generates: its references, as a Sphinx extension, and its pictures."""

from pathlib import Path

PICTURES = Path(__file__).parents[2] / "docs" / "pictures"
