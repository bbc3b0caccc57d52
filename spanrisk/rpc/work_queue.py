"""A bounded first-come queue in front of a few places to work."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from spanrisk.errors import CancelledError
from spanrisk.rpc.failures import BusyError

_POLL_SECONDS = 0.1


class WorkQueue:
    def __init__(self, running: int, queued: int) -> None:
        self._running = running
        self._queued = queued
        self._tickets: list[object] = []
        self._moved = threading.Condition()

    def running(self) -> int:
        return min(len(self._tickets), self._running)

    def queued(self) -> int:
        return max(len(self._tickets) - self._running, 0)

    def join(self, ticket: object) -> None:
        with self._moved:
            if len(self._tickets) >= self._running + self._queued:
                raise BusyError(f"busy, with {self._running} running and {self._queued} queued. Try again later")
            self._tickets.append(ticket)

    def wait(self, ticket: object, abandoned: Callable[[], bool]) -> None:
        with self._moved:
            while self._tickets.index(ticket) >= self._running:
                if abandoned():
                    raise CancelledError("the work was cancelled while it was queued")
                self._moved.wait(_POLL_SECONDS)

    def leave(self, ticket: object) -> None:
        with self._moved:
            self._tickets.remove(ticket)
            self._moved.notify_all()

    @contextmanager
    def turn(self, abandoned: Callable[[], bool]) -> Iterator[None]:
        self.join(ticket := object())
        try:
            self.wait(ticket, abandoned)
            yield
        finally:
            self.leave(ticket)
