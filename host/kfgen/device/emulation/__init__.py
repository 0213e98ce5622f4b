"""Firmware with no board: run on this computer, or in QEMU."""
