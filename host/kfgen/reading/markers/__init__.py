"""A recording's annotations and trigger lines."""
