"""The serial link: its ports, its frames, and the requests and messages that they carry."""
