"""The analyses that one process is working on: queued, shared between callers, recorded and stopped."""

import logging
import sys
import threading
import time
from collections.abc import Iterator

from spanrisk.errors import CancelledError, SpanriskError, StoreError
from spanrisk.rpc.failures import DeadlineError, StoppingError, code_of
from spanrisk.rpc.records import RENEWAL_SECONDS, Records
from spanrisk.rpc.work import Work, set_error
from spanrisk.rpc.work_queue import WorkQueue
from spanrisk.v1.analysis_pb2 import AnalyzeResponse, Progress

HEARTBEAT_SECONDS = 0.25
_log = logging.getLogger("spanrisk")


class Operations:
    """As built without arguments, for embedded mode, it has no bounds and writes no records."""

    def __init__(
        self, queue: WorkQueue | None = None, records: Records | None = None, max_seconds: float = float("inf")
    ) -> None:
        self.queue = queue or WorkQueue(sys.maxsize, 0)
        self.records = records
        self.max_seconds = max_seconds
        self.live: dict[str, Work] = {}
        self._lock = threading.Lock()
        self._draining = False

    def submit(self, work: Work, *, detached: bool, seconds: float = 0) -> Work:
        """Returns the same analysis instead, if it is already under way here."""
        if work.outcome is not None:
            work.ended.set()
            if detached and self.records:
                self.records.save(work.operation())
            return work
        with self._lock:
            if self._draining:
                raise StoppingError("the service is shutting down. Try again")
            current = self.live.get(work.id)
            if current is None or current.cancelled.is_set() or isinstance(current.outcome, BaseException):
                self.queue.join(work)
                current = self.live[work.id] = work
            current.detached |= detached
            current.callers += not detached
        if current is work:
            self._start(work, min(seconds or self.max_seconds, self.max_seconds))
        return current

    def follow(self, work: Work) -> Iterator[AnalyzeResponse]:
        """Progress comes at a steady beat, which is also when a caller who has left is noticed."""
        work = self.submit(work, detached=False)
        try:
            while not work.ended.wait(HEARTBEAT_SECONDS):
                yield AnalyzeResponse(progress=work.progress or Progress(stage="queued"))
            if isinstance(work.outcome, BaseException):
                raise work.outcome
            yield AnalyzeResponse(result=work.outcome)
        finally:
            with self._lock:
                work.callers -= 1
                if not work.callers and not work.detached:
                    work.stop()

    def drain(self, seconds: float) -> None:
        """Takes no more work, and interrupts what has not ended in time."""
        with self._lock:
            self._draining, works = True, list(self.live.values())
        deadline = time.monotonic() + seconds
        late = [work for work in works if not work.ended.wait(max(deadline - time.monotonic(), 0))]
        for work in late:
            work.stop(StoppingError("the service shut down before the analysis ended. Submit it again"))
        deadline = time.monotonic() + RENEWAL_SECONDS
        for work in late:
            work.ended.wait(max(deadline - time.monotonic(), 0))

    def _start(self, work: Work, seconds: float) -> None:
        try:
            if self.records:
                self.records.save(work.operation())
        except Exception as error:
            work.outcome = error
            self.queue.leave(work)
            self._end(work)
            raise
        threading.Thread(target=self._run, args=(work, seconds), daemon=True).start()

    def _run(self, work: Work, seconds: float) -> None:
        computed = threading.Event()
        keeper = threading.Thread(target=self._keep, args=(work, seconds, computed), daemon=True)
        if self.records:
            keeper.start()
        try:
            self.queue.wait(work, work.cancelled.is_set)
            work.note(0, "starting", 0)
            work.outcome = work.compute(work)
        except BaseException as error:
            work.outcome = (work.reason or error) if isinstance(error, CancelledError) else error
        self.queue.leave(work)
        computed.set()
        if not self.records:
            self._end(work)

    def _keep(self, work: Work, seconds: float, computed: threading.Event) -> None:
        """The one thread that renews the record, so that no renewal can land after the last write."""
        deadline = time.monotonic() + seconds
        renewal = time.monotonic() + RENEWAL_SECONDS
        try:
            while not computed.wait(HEARTBEAT_SECONDS):
                if time.monotonic() > deadline:
                    work.stop(DeadlineError(f"the analysis did not end within {seconds:g} s"))
                if time.monotonic() > renewal or isinstance(work.reason, StoppingError):
                    self._record(work)
                    renewal = time.monotonic() + RENEWAL_SECONDS
            self._record(work)
            error = work.outcome if isinstance(work.outcome, BaseException) else None
            unexpected = None if isinstance(error, SpanriskError) else error
            fields = {"code": code_of(error) if error else "OK", "seconds": round(time.time() - work.submitted, 3)}
            level = logging.ERROR if unexpected else logging.INFO
            _log.log(level, "operation ended", exc_info=unexpected, extra=_labels(work) | fields)
        finally:
            self._end(work)

    def _record(self, work: Work) -> None:
        if not self.records or self.live.get(work.id) is not work:  # a new attempt has taken over the record
            return
        operation = work.operation()
        if work.outcome is None and isinstance(work.reason, StoppingError):  # the process will not await its batch
            set_error(operation, work.reason)
        try:
            self.records.save(operation)
            if work.outcome is None and self.records.cancel_was_asked(work.id, work.submitted):
                work.stop()
        except StoreError as error:
            _log.warning("cannot record the operation: %s", error, extra=_labels(work))

    def _end(self, work: Work) -> None:
        with self._lock:
            if self.live.get(work.id) is work:
                del self.live[work.id]
        work.ended.set()


def _labels(work: Work) -> dict[str, object]:
    return {"run_id": work.run_id, "operation": work.id}
