import time
from collections.abc import Iterator
from contextlib import contextmanager

_REST_PER_WORK = 9.0


class Pace:
    """Spaces out work that grows with the map, so that it never takes more than a tenth of the time."""

    def __init__(self) -> None:
        self._due_s = 0.0

    def is_due(self) -> bool:
        return time.monotonic() >= self._due_s

    @contextmanager
    def working(self) -> Iterator[None]:
        start_s = time.monotonic()
        yield
        self._due_s = time.monotonic() + _REST_PER_WORK * (time.monotonic() - start_s)
