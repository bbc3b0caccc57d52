"""The replicas of one service: which exist, which answer, and which should get the next call."""

import importlib
import random
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from spanrisk.errors import InputError, ServiceError, quoted
from spanrisk.rpc.security import open_channel
from spanrisk.v1.simulation_pb2 import EvaluateRequest, EvaluateResponse

MAX_MESSAGE_BYTES = 128 * 2**20
RESOLVE_SECONDS = 2.0
_FIRST_REST_SECONDS, _LONGEST_REST_SECONDS = 0.05, 1.0
_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("SingleThreadedUnaryStream", 1),  # saves starting a thread for each call
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.min_reconnect_backoff_ms", 4000),  # despite its name, the time that a connection may take
    # A machine that is lost closes no connection, so only a ping finds out.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
)


def resolve(host: str, port: int) -> list[str]:
    """A gRPC target for each of the host's addresses."""
    found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    ips = dict.fromkeys(str(entry[4][0]) for entry in found)
    return [f"ipv6:[{ip}]:{port}" if ":" in ip else f"ipv4:{ip}:{port}" for ip in ips]


class Replica:
    def __init__(self, service: str, target: str, name: str) -> None:
        # The authority is the name that TLS verifies, though the connection goes to one of its addresses.
        channel = open_channel(target, (*_OPTIONS, ("grpc.default_authority", name)))
        stubs = importlib.import_module(f"spanrisk.v1.{service}_pb2_grpc")
        self.stub: Any = getattr(stubs, f"{service.title()}ServiceStub")(channel)
        # On the wire this is a stream of one request. A stub's stream would start a thread to send it.
        self.evaluate: Any = channel.unary_stream(
            "/spanrisk.v1.SimulationService/Evaluate", EvaluateRequest.SerializeToString, EvaluateResponse.FromString
        )
        self._health = health_pb2_grpc.HealthStub(channel)
        self.calls = 0
        self.rest = 0.0
        self.rests_until = 0.0

    def is_serving(self) -> bool:
        try:
            answer = self._health.Check(health_pb2.HealthCheckRequest(), timeout=2)
        except grpc.RpcError:
            return False
        return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)

    def answered(self) -> None:
        self.rest = self.rests_until = 0.0

    def refused(self) -> None:
        """It is left alone for twice as long each time. The jitter keeps its clients from returning together."""
        self.rest = min(2 * self.rest or _FIRST_REST_SECONDS, _LONGEST_REST_SECONDS)
        self.rests_until = time.monotonic() + self.rest * random.uniform(0.5, 1)


class Replicas:
    """Threads may share it."""

    def __init__(self, service: str, addresses: str) -> None:
        self._service = service
        self._targets: dict[tuple[str, int], list[str]] = {}
        for host, _, port in (address.strip().rpartition(":") for address in addresses.split(",")):
            if not (host and "/" not in host and port.isdecimal() and int(port) < 2**16):
                cause = f"SPANRISK_{service.upper()} is {quoted(addresses)}"
                raise InputError(cause, "Give host:port, or several with commas.")
            self._targets[host, int(port)] = []
        self._replicas: dict[str, Replica] = {}
        self._lock = threading.Lock()
        self._resolving = threading.Lock()
        self._resolved = 0.0
        self._unresolved = ""

    def answering(self) -> int:
        return sum(not replica.rest for replica in self._current())

    @contextmanager
    def least_busy(self) -> Iterator[Replica]:
        """Waits, for a second at most, if all are resting."""
        replicas = self._current()
        if not replicas:
            raise UnresolvedError(self._unresolved)
        now = time.monotonic()
        with self._lock:
            replica = min(replicas, key=lambda r: (max(r.rests_until, now), r.calls, random.random()))
            replica.calls += 1
        try:
            if (wait := replica.rests_until - now) > 0:
                time.sleep(wait)
            yield replica
        finally:
            with self._lock:
                replica.calls -= 1

    def _current(self) -> list[Replica]:
        if not self._replicas:
            self._resolve()
        elif time.monotonic() - self._resolved > RESOLVE_SECONDS and not self._resolving.locked():
            self._resolved = time.monotonic()
            threading.Thread(target=self._resolve, daemon=True).start()  # no call waits for a slow name server
        return list(self._replicas.values())

    def _resolve(self) -> None:
        with self._resolving:
            for host, port in self._targets:
                try:
                    self._targets[host, port] = resolve(host, port)
                except (OSError, UnicodeError) as error:  # its last known addresses may still work
                    self._unresolved = f"{host}: {error}"
            # A replica that is dropped finishes the calls that it has.
            self._replicas = {
                target: self._replicas.get(target) or Replica(self._service, target, f"{host}:{port}")
                for (host, port), targets in self._targets.items()
                for target in targets
            }
            self._resolved = time.monotonic()


class UnresolvedError(ServiceError):
    """None of the names has an address yet."""
