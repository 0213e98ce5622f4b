"""Errors whose message is meant for the user: each names the cause and the cure."""


class KfgenError(Exception):
    """Something that kfgen checked has failed. The command line exits with 1."""


class InputError(KfgenError, ValueError):
    """A file or setting cannot be used. The command line exits with 2."""
