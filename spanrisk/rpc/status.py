"""Errors across the wire: one place turns exceptions into status codes, and one turns them back."""

import json
from typing import Any, NoReturn

import grpc

from spanrisk.errors import InputError, ServiceError, SpanriskError
from spanrisk.rpc.failures import BusyError, code_of, field_of, message_of, redacted
from spanrisk.v1.status_pb2 import BadRequest, Status

_DETAILS = "spanrisk-error-bin"


def _short(text: str, size: int) -> str:
    """Clients drop trailers of more than 8 KiB in all."""
    return redacted(text).encode(errors="replace")[:size].decode(errors="ignore")


def abort(context: grpc.ServicerContext, error: Exception) -> NoReturn:
    code, message = grpc.StatusCode[code_of(error)], _short(message_of(error), 900)
    if isinstance(error, InputError):
        field = [_short(part, 100) if isinstance(part, str) else part for part in error.field[:10]]
        cause = _short(error.cause, 700)
        own = json.dumps({"cause": cause, "remedy": _short(error.remedy, 700), "field": field}, ensure_ascii=False)
        violation = BadRequest.FieldViolation(field=_short(field_of(error), 200), description=cause)
        standard = Status(code=code.value[0], message=message)
        standard.details.add(
            type_url="type.googleapis.com/google.rpc.BadRequest",
            value=BadRequest(field_violations=[violation]).SerializeToString(),
        )
        context.set_trailing_metadata(
            ((_DETAILS, own.encode()), ("grpc-status-details-bin", standard.SerializeToString()))
        )
    context.abort(code, message)


def received(error: grpc.RpcError, service: str, address: str) -> SpanriskError:
    metadata: Any = error.trailing_metadata()
    for key, value in metadata or ():
        if key == _DETAILS:
            details = json.loads(value)
            return InputError(details["cause"], details["remedy"], tuple(details["field"]))
    remedy = {
        grpc.StatusCode.UNAVAILABLE: f" Check that it runs, or unset SPANRISK_{service.upper()} to run it in process.",
        grpc.StatusCode.UNAUTHENTICATED: " Set SPANRISK_TOKEN or SPANRISK_TOKEN_FILE to the service's token.",
    }.get(error.code(), "")
    said = (error.details() or "").rstrip(".")
    kind = BusyError if error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED else ServiceError
    return kind(f"the {service} service at {address} answered {error.code().name}: {said}.{remedy}")
