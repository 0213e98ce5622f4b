"""Keep the warnings of a fit, for its report."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    messages: list[str] = []

    class Recorder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())
            # Any handler silences Python's last resort, which is how a script sees warnings.
            if logger.handlers == [self] and not logging.root.handlers and logging.lastResort:
                logging.lastResort.handle(record)

    logger, handler = logging.getLogger("kfgen"), Recorder(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield messages
    finally:
        logger.removeHandler(handler)
