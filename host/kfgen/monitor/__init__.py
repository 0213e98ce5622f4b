"""A live view of a running board, in the terminal. `running.monitor` is the way in."""
