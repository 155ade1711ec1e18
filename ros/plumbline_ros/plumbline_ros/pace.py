import time
from collections.abc import Iterator
from contextlib import contextmanager


class Pace:
    """Spaces out work by a period, or by more if it would otherwise take more than its share of the time."""

    def __init__(self, period_s: float, share: float = 0.1) -> None:
        self._period_s = period_s
        self._rest_per_work = 1 / share - 1
        self._due_s = 0.0

    def is_due(self) -> bool:
        return time.monotonic() >= self._due_s

    @contextmanager
    def working(self) -> Iterator[None]:
        start_s = time.monotonic()
        yield
        end_s = time.monotonic()
        self._due_s = end_s + max(self._period_s, self._rest_per_work * (end_s - start_s))
