"""Talk to a running board. `client.Device` is the way in."""
