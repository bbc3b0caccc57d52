"""Errors across the wire: one place turns exceptions into status codes, and one turns them back."""

import json
import logging
from typing import Any, NoReturn

import grpc

from spanrisk.errors import CancelledError, InputError, ServiceError, SpanriskError, StoreError

_DETAILS = "spanrisk-error-bin"
_CODES: dict[type[SpanriskError], grpc.StatusCode] = {
    InputError: grpc.StatusCode.INVALID_ARGUMENT,
    CancelledError: grpc.StatusCode.CANCELLED,
    StoreError: grpc.StatusCode.UNAVAILABLE,
    ServiceError: grpc.StatusCode.UNAVAILABLE,
}


def abort(context: grpc.ServicerContext, error: Exception) -> NoReturn:
    code = next((code for kind, code in _CODES.items() if isinstance(error, kind)), None)
    if code is None:
        logging.getLogger("spanrisk").exception("unexpected error")
        context.abort(grpc.StatusCode.INTERNAL, f"unexpected {type(error).__name__}; see the service's log")
    if isinstance(error, InputError):
        details = {"cause": error.cause[:1000], "remedy": error.remedy[:1000], "field": error.field}
        context.set_trailing_metadata(((_DETAILS, json.dumps(details, ensure_ascii=False).encode()),))
    context.abort(code, str(error)[:1500])


def received(error: grpc.RpcError, service: str, address: str) -> SpanriskError:
    metadata: Any = error.trailing_metadata()
    for key, value in metadata or ():
        if key == _DETAILS:
            details = json.loads(value)
            return InputError(details["cause"], details["remedy"], tuple(details["field"]))
    remedy = f" Check that it runs, or unset SPANRISK_{service.upper()} to run it in process."
    return ServiceError(
        f"the {service} service at {address} answered {error.code().name}: {error.details()}."
        + (remedy if error.code() == grpc.StatusCode.UNAVAILABLE else "")
    )
