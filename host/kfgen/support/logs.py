"""Catch the package's warnings, so that each is shown once and in the right place."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def caught_warnings(
    *, show: bool = False, notify: Callable[[str], None] | None = None
) -> Iterator[list[str]]:
    """Collect each different warning. Unless `show`, nothing is logged in the meantime."""
    messages: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if (message := record.getMessage()) not in messages:
                messages.append(message)
            if notify:
                notify(message)
            # Any handler silences Python's last resort, which is how a script sees warnings.
            if show and not (handlers or logging.root.handlers) and logging.lastResort:
                logging.lastResort.handle(record)

    logger = logging.getLogger("kfgen")
    handlers, propagate = logger.handlers, logger.propagate
    logger.handlers = [*(handlers if show else ()), Collector(logging.WARNING)]
    logger.propagate = propagate and show
    try:
        yield messages
    finally:
        logger.handlers, logger.propagate = handlers, propagate
