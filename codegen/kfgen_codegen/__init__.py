"""Render integer tables and the hand-written C into a firmware project."""
