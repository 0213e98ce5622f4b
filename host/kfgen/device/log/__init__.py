"""The device's log: its entries, the session's files, and how far a session has come."""
