"""What the manual generates: its references, as a Sphinx extension, and its pictures."""
