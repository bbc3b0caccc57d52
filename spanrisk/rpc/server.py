"""A servicer as a real gRPC server."""

import importlib
import os
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import start_http_server

from spanrisk.errors import InputError, ServiceError, quoted
from spanrisk.rpc.calls import Handler, TokenCheck
from spanrisk.rpc.client import MAX_MESSAGE_BYTES
from spanrisk.rpc.failures import keep_secret
from spanrisk.rpc.monitoring import Metrics
from spanrisk.rpc.operation_service import OperationServicer
from spanrisk.rpc.operations import Operations
from spanrisk.rpc.records import RENEWAL_SECONDS, Records
from spanrisk.rpc.security import Guard
from spanrisk.rpc.servicer import AnalysisServicer
from spanrisk.rpc.work_queue import WorkQueue

MAX_CALLS = 256
_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.so_reuseport", 0),
    # Clients then look the name up again, and find new replicas. Calls under way are not cut.
    ("grpc.max_connection_age_ms", 30_000),
    # Clients ping during a long call, to notice a lost machine. By default that would cost them the connection.
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
)


def _setting(name: str, default: int, least: int, most: int) -> int:
    text = os.environ.get(name) or str(default)
    if not text.isdecimal() or not least <= int(text) <= most:
        raise InputError(f"{name} is {quoted(text)}", f"Set it to a whole number from {least} to {most:,}.")
    return int(text)


class Server:
    """Port 0 takes any free one. Each `serve` method returns the address that it listens on."""

    def __init__(self, servicer: AnalysisServicer, host: str = "127.0.0.1", *, insecure: bool = False) -> None:
        self._guard = Guard.from_environment()
        self._guard.check_host(host, insecure=insecure)
        keep_secret(self._guard.token)
        self._host = host.strip("[]")
        self._drain_seconds = _setting("SPANRISK_DRAIN_SECONDS", 25, 0, 86_400)
        bounds = _setting("SPANRISK_MAX_RUNNING", 4, 1, 64), _setting("SPANRISK_MAX_QUEUED", 32, 0, 1000)
        records, seconds = Records(servicer.store, servicer.name), _setting("SPANRISK_MAX_SECONDS", 86_400, 1, 10**8)
        self._operations = servicer.operations = Operations(WorkQueue(*bounds), records, seconds)
        self._batches = WorkQueue(*bounds)
        self._metrics = Metrics({"operation": self._operations.queue, "batch": self._batches})
        self._server = grpc.server(
            ThreadPoolExecutor(MAX_CALLS),
            interceptors=[TokenCheck(self._guard, self._metrics)] if self._guard.token else [],
            options=_OPTIONS,
            maximum_concurrent_rpcs=MAX_CALLS,
        )
        names = self._add(servicer.name, servicer), self._add("operation", OperationServicer(servicer, records))
        self._health, self._probes = health.HealthServicer(), grpc.server(ThreadPoolExecutor(4), options=_OPTIONS[1:2])
        for name in names:
            self._health.set(name, health_pb2.HealthCheckResponse.SERVING)
        for server in (self._server, self._probes):
            health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        reflection.enable_server_reflection((*names, health.SERVICE_NAME, reflection.SERVICE_NAME), self._server)

    def serve(self, port: int) -> str:
        return self._listen(self._server, port, "--port", self._guard.credentials())

    def serve_health(self, port: int) -> str:
        """With threads of its own and no TLS, so that probes get through however busy the service is."""
        return self._listen(self._probes, port, "--health-port", None)

    def serve_metrics(self, port: int) -> str:
        try:
            http, _ = start_http_server(port, self._host, self._metrics.registry)
        except OSError:
            raise self._taken(port, "--metrics-port") from None
        return self._address(http.server_port)

    def drain(self) -> None:
        self._health.enter_graceful_shutdown()
        stopped = self._server.stop(grace=self._drain_seconds + RENEWAL_SECONDS)
        self._operations.drain(self._drain_seconds)
        stopped.wait(self._drain_seconds + RENEWAL_SECONDS)

    def _add(self, name: str, servicer: object) -> str:
        title = f"{name.title()}Service"
        service = importlib.import_module(f"spanrisk.v1.{name}_pb2").DESCRIPTOR.services_by_name[title]
        handlers: dict[str, Any] = {}
        for method in service.methods:
            handler = Handler(method.name, getattr(servicer, method.name), self._batches, self._metrics)
            handlers[method.name] = handler.streaming if method.server_streaming else handler.unary
        stubs = importlib.import_module(f"spanrisk.v1.{name}_pb2_grpc")
        getattr(stubs, f"add_{title}Servicer_to_server")(SimpleNamespace(**handlers), self._server)
        return str(service.full_name)

    def _listen(self, server: grpc.Server, port: int, flag: str, credentials: grpc.ServerCredentials | None) -> str:
        address = self._address(port)
        try:
            port = server.add_secure_port(address, credentials) if credentials else server.add_insecure_port(address)
        except RuntimeError:
            raise self._taken(port, flag) from None
        server.start()
        return self._address(port)

    def _address(self, port: int) -> str:
        return f"[{self._host}]:{port}" if ":" in self._host else f"{self._host}:{port}"

    def _taken(self, port: int, flag: str) -> ServiceError:
        return ServiceError(f"cannot listen on port {port} of {self._host}. Choose a free one with {flag}.")
