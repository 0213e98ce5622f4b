"""From a floating-point design and a protocol to the core's integer tables."""
