"""A servicer as a real gRPC server."""

import importlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from spanrisk.errors import ServiceError
from spanrisk.rpc import status
from spanrisk.rpc.client import MAX_MESSAGE_BYTES
from spanrisk.rpc.servicer import AnalysisServicer


def _handler(method: Callable[[Any], Any], streams: bool) -> Callable[[Any, grpc.ServicerContext], Any]:
    def unary(request: Any, context: grpc.ServicerContext) -> Any:
        try:
            return method(request)
        except Exception as error:
            status.abort(context, error)

    def streaming(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
        try:
            with closing(method(request)) as responses:
                yield from responses
        except grpc.RpcError:  # the caller has left
            return
        except Exception as error:
            status.abort(context, error)

    return streaming if streams else unary


def start(servicer: AnalysisServicer, port: int) -> tuple[grpc.Server, int]:
    """Listens on loopback. Port 0 takes any free one."""
    service_name = f"{servicer.name.title()}Service"
    service = importlib.import_module(f"spanrisk.v1.{servicer.name}_pb2").DESCRIPTOR.services_by_name[service_name]
    options = (("grpc.max_receive_message_length", MAX_MESSAGE_BYTES), ("grpc.so_reuseport", 0))
    server = grpc.server(ThreadPoolExecutor(32), options=options)
    handlers = {m.name: _handler(getattr(servicer, m.name), m.server_streaming) for m in service.methods}
    stubs = importlib.import_module(f"spanrisk.v1.{servicer.name}_pb2_grpc")
    getattr(stubs, f"add_{service_name}Servicer_to_server")(SimpleNamespace(**handlers), server)
    checks = health.HealthServicer()
    checks.set(service.full_name, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection((service.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME), server)
    try:
        port = server.add_insecure_port(f"127.0.0.1:{port}")
    except RuntimeError:
        raise ServiceError(f"cannot listen on port {port}. Choose a free one with --port.") from None
    server.start()
    return server, port
