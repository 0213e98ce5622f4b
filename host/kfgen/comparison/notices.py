"""Hold back the package's log, so that its warnings can be shown once and in the right place."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class _Collector(logging.Handler):
    def __init__(self, messages: list[str]) -> None:
        super().__init__(logging.WARNING)
        self.messages = messages

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.messages:
            self.messages.append(record.getMessage())


@contextmanager
def holding_warnings(messages: list[str]) -> Iterator[None]:
    """Show nothing, and add each new warning to `messages`."""
    package = logging.getLogger("kfgen")
    before = package.handlers, package.propagate
    package.handlers, package.propagate = [_Collector(messages)], False
    try:
        yield
    finally:
        package.handlers, package.propagate = before
