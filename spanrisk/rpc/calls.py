"""What surrounds every call that a server takes: its token, its turn, its status code, its log line and metrics."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

import grpc

from spanrisk.rpc import status
from spanrisk.rpc.failures import code_of, field_of
from spanrisk.rpc.monitoring import Metrics
from spanrisk.rpc.security import Guard
from spanrisk.rpc.servicer import MAX_RUN_ID
from spanrisk.rpc.work_queue import WorkQueue

_BATCH_METHODS = ("Evaluate", "Predict", "Fit")
_log = logging.getLogger("spanrisk")


class TokenCheck(grpc.ServerInterceptor):
    """Refuses a call before its request is parsed. Health needs no token."""

    def __init__(self, guard: Guard, metrics: Metrics) -> None:
        self._guard = guard
        self._metrics = metrics

    def intercept_service(self, continuation: Callable[[Any], Any], details: Any) -> Any:
        given = dict(details.invocation_metadata or ()).get("authorization", "")
        if details.method.startswith("/grpc.health.v1.Health/") or self._guard.admits(given):
            return continuation(details)
        return grpc.stream_stream_rpc_method_handler(self._refuse)

    def _refuse(self, requests: Any, context: grpc.ServicerContext) -> Any:
        self._metrics.calls.labels("", "UNAUTHENTICATED").inc()
        _log.warning("call refused", extra={"code": "UNAUTHENTICATED"})
        context.abort(grpc.StatusCode.UNAUTHENTICATED, "the token is missing or wrong")


@dataclass(frozen=True)
class Handler:
    name: str
    method: Callable[[Any], Any]
    batches: WorkQueue
    metrics: Metrics

    def unary(self, request: Any, context: grpc.ServicerContext) -> Any:
        with self._observed(context) as fields, self._admitted(request, context, fields):
            return self.method(request)

    def streaming(self, request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
        with self._observed(context) as fields, ExitStack() as stack:
            if isinstance(request, Iterator):
                request = stack.enter_context(closing(self._paced(request, context, fields)))
            else:
                stack.enter_context(self._admitted(request, context, fields))
            yield from stack.enter_context(closing(self.method(request)))

    def _paced(self, requests: Iterable[Any], context: grpc.ServicerContext, fields: dict[str, Any]) -> Any:
        """Each batch takes its own turn, so that an idle stream holds no place."""
        for request in requests:
            with self._admitted(request, context, fields):
                yield request

    @contextmanager
    def _admitted(self, request: Any, context: grpc.ServicerContext, fields: dict[str, Any]) -> Iterator[None]:
        if run_id := getattr(getattr(request, "analysis", request), "run_id", ""):
            fields["run_id"] = run_id[:MAX_RUN_ID]
        if self.name not in _BATCH_METHODS:
            yield
            return
        with self.batches.turn(lambda: not context.is_active()):
            yield
        fields["rows"] = fields.get("rows", 0) + request.inputs.rows
        self.metrics.rows.labels(self.name).inc(request.inputs.rows)

    @contextmanager
    def _observed(self, context: grpc.ServicerContext) -> Iterator[dict[str, Any]]:
        started, unexpected = time.perf_counter(), None
        fields: dict[str, Any] = {"method": self.name, "code": "OK"}
        try:
            yield fields
        except (GeneratorExit, grpc.RpcError):  # the caller has left
            fields["code"] = "CANCELLED" if context.time_remaining() > 0 else "DEADLINE_EXCEEDED"
            raise
        except Exception as error:
            fields.update(code=code_of(error), field=field_of(error)[:200])
            unexpected = error if fields["code"] == "INTERNAL" else None
            status.abort(context, error)
        finally:
            seconds = time.perf_counter() - started
            self.metrics.calls.labels(self.name, fields["code"]).inc()
            self.metrics.seconds.labels(self.name).observe(seconds)
            level = logging.ERROR if unexpected else logging.INFO
            _log.log(level, "call ended", exc_info=unexpected, extra={**fields, "seconds": round(seconds, 4)})
