"""A service in another process, with the same methods as its servicer."""

import importlib
import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc

from spanrisk.errors import InputError, ServiceError, quoted
from spanrisk.rpc import status
from spanrisk.v1.analysis_pb2 import AnalyzeRequest, AnalyzeResponse, DescribeRequest, DescribeResponse
from spanrisk.v1.simulation_pb2 import DescribeModelRequest, DescribeModelResponse, EvaluateRequest, EvaluateResponse
from spanrisk.v1.surrogate_pb2 import FitRequest, FitResponse

MAX_MESSAGE_BYTES = 128 * 2**20
_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.lb_policy_name", "round_robin"),
    ("grpc.enable_http_proxy", 0),
)


def _target(service: str, addresses: str) -> str:
    endpoints = [address.strip().rpartition(":") for address in addresses.split(",")]
    if not all(host and port.isdecimal() and "/" not in host for host, _, port in endpoints):
        raise InputError(
            f"SPANRISK_{service.upper()} is {quoted(addresses)}", "Give host:port, or several with commas."
        )
    if len(endpoints) == 1:
        return f"dns:///{addresses.strip()}"
    try:
        return "ipv4:" + ",".join(f"{socket.gethostbyname(host)}:{port}" for host, _, port in endpoints)
    except OSError as error:
        raise ServiceError(f"cannot find the {service} service at {addresses}: {error}") from None


class Remote:
    def __init__(self, service: str, addresses: str) -> None:
        self._service = service
        self._addresses = addresses
        stubs = importlib.import_module(f"spanrisk.v1.{service}_pb2_grpc")
        channel = grpc.insecure_channel(_target(service, addresses), _OPTIONS)
        self._stub = getattr(stubs, f"{service.title()}ServiceStub")(channel)

    def Analyze(self, request: AnalyzeRequest) -> Iterator[AnalyzeResponse]:
        return self._streamed(self._stub.Analyze(request))

    def DescribeModel(self, request: DescribeModelRequest) -> DescribeModelResponse:
        with self._errors():
            response: DescribeModelResponse = self._stub.DescribeModel(request, timeout=60)
        return response

    def Evaluate(self, requests: Iterable[EvaluateRequest]) -> Iterator[EvaluateResponse]:
        return self._streamed(self._stub.Evaluate(iter(requests)))

    def Describe(self, request: DescribeRequest) -> DescribeResponse:
        with self._errors():
            response: DescribeResponse = self._stub.Describe(request, timeout=60)
        return response

    def Fit(self, request: FitRequest) -> FitResponse:
        with self._errors():
            response: FitResponse = self._stub.Fit(request)
        return response

    def _streamed(self, call: Any) -> Iterator[Any]:
        try:
            with self._errors():
                yield from call
        finally:
            call.cancel()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            raise status.received(error, self._service, self._addresses) from None
