"""A recording's channels: their names, their roles, their health and their reference."""
