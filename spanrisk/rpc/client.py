"""A service in other processes, with the same methods as its servicer. Every call is safe to make twice."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import grpc

from spanrisk.errors import ServiceError, SpanriskError
from spanrisk.rpc import status
from spanrisk.rpc.replicas import MAX_MESSAGE_BYTES, Replica, Replicas, UnresolvedError
from spanrisk.v1.analysis_pb2 import AnalyzeRequest, AnalyzeResponse, DescribeRequest, DescribeResponse
from spanrisk.v1.simulation_pb2 import DescribeModelRequest, DescribeModelResponse, EvaluateRequest, EvaluateResponse
from spanrisk.v1.surrogate_pb2 import FitRequest, FitResponse

__all__ = ["MAX_MESSAGE_BYTES", "Remote"]

# How long a call waits for a service that has never answered, one that has stopped answering, and one that is busy.
ABSENT_SECONDS = 1.0
OUTAGE_SECONDS = 30.0
BUSY_SECONDS = 600.0
# Work that takes down every replica that it reaches must not go round for ever.
MAX_RESUBMISSIONS = 5
# A call that arrives as its server stops gets either.
_LOST = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)


class Remote:
    def __init__(self, service: str, addresses: str) -> None:
        self._service = service
        self._addresses = addresses
        self._replicas = Replicas(service, addresses)
        self._has_answered = False

    def slots(self) -> int:
        """How many calls keep the replicas busy: one that each works on, and one on its way."""
        return 2 * max(self._replicas.answering(), 1)

    def Analyze(self, request: AnalyzeRequest) -> Iterator[AnalyzeResponse]:
        return self._retried(lambda replica: _streamed(replica.stub.Analyze(request)))

    def DescribeModel(self, request: DescribeModelRequest) -> DescribeModelResponse:
        response: DescribeModelResponse = self._once(lambda replica: replica.stub.DescribeModel(request, timeout=60))
        return response

    def Evaluate(self, requests: Iterable[EvaluateRequest]) -> Iterator[EvaluateResponse]:
        """One replica answers them all. Nothing is passed on before it has, since another may have to start again."""
        batch = list(requests)

        def call(replica: Replica) -> list[EvaluateResponse]:
            return list(_streamed(replica.evaluate(*batch) if len(batch) == 1 else replica.stub.Evaluate(iter(batch))))

        yield from self._once(call)

    def Describe(self, request: DescribeRequest) -> DescribeResponse:
        response: DescribeResponse = self._once(lambda replica: replica.stub.Describe(request, timeout=60))
        return response

    def Fit(self, request: FitRequest) -> FitResponse:
        response: FitResponse = self._once(lambda replica: replica.stub.Fit(request))
        return response

    def _once(self, call: Callable[[Replica], Any]) -> Any:
        (response,) = self._retried(lambda replica: [call(replica)])
        return response

    def _retried(self, call: Callable[[Replica], Iterable[Any]]) -> Iterator[Any]:
        """Makes the call on one replica after another, until one finishes it or patience runs out."""
        waiting_since = down_since = None
        resubmissions = own_failures = 0
        tried: set[Replica] = set()
        while True:
            began = False
            try:
                with self._replicas.least_busy() as replica:
                    for response in call(replica):
                        began = self._has_answered = True
                        replica.answered()
                        yield response
                return
            except UnresolvedError as error:
                down_since = down_since or time.monotonic()
                if time.monotonic() - down_since > ABSENT_SECONDS:
                    cause = f"cannot find the {self._service} service at {self._addresses} ({error})"
                    remedy = f"Correct the name, or unset SPANRISK_{self._service.upper()} to run it in process."
                    raise ServiceError(f"{cause}. {remedy}") from None
                time.sleep(0.25)
            except grpc.RpcError as error:
                now = time.monotonic()
                if began:
                    waiting_since = down_since = None
                    resubmissions += 1
                waiting_since = waiting_since or now
                if _is_busy(error):
                    self._has_answered, down_since = True, None
                elif error.code() in _LOST and not replica.is_serving():
                    down_since = down_since or now
                elif error.code() == grpc.StatusCode.UNAVAILABLE:
                    # Its store or a peer failed, and it has already waited for them. Or a proxy has moved us on.
                    own_failures += 1
                else:
                    raise self._failure(error) from None
                replica.refused()
                patience = OUTAGE_SECONDS if self._has_answered else ABSENT_SECONDS
                others_untried = replica not in tried and self._replicas.answering() > 0
                tried.add(replica)
                if own_failures > 1 or resubmissions > MAX_RESUBMISSIONS:
                    raise self._failure(error) from None
                if (down_since and now - down_since > patience and not others_untried) or (
                    now - waiting_since > BUSY_SECONDS
                ):
                    raise self._failure(error, waited=now - waiting_since) from None

    def _failure(self, error: grpc.RpcError, waited: float = 0) -> SpanriskError:
        failure = status.received(error, self._service, self._addresses)
        if not (waited and self._has_answered):
            return failure
        state = "stayed busy" if _is_busy(error) else "did not come back"
        return type(failure)(f"{failure} It {state} for {waited:.0f} s. Run the study again: finished work is kept.")


def _streamed(call: Any) -> Iterator[Any]:
    try:
        yield from call
    finally:
        call.cancel()


def _is_busy(error: grpc.RpcError) -> bool:
    """gRPC gives the same code to a message that is too large, which no waiting cures."""
    return error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED and "larger than max" not in (error.details() or "")
