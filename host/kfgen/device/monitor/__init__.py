"""A live view of a running board, in the terminal. `view.show_view` is the way in."""
