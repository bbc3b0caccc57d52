"""What a caller is told of a failure: a status code's name, and a message that holds no secret."""

import os

from spanrisk.errors import CancelledError, InputError, ServiceError, SpanriskError, StoreError
from spanrisk.store.formats import DamagedObjectError

_SECRET_VARIABLES = ("SPANRISK_TOKEN", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_filed_secrets: set[str] = set()


class BusyError(ServiceError):
    """The queue is full. The same request may succeed later."""


class StoppingError(ServiceError):
    """The server is shutting down."""


class DeadlineError(SpanriskError):
    """The work ran out of time."""


class NotFoundError(InputError):
    """There is no such operation."""


_CODES: dict[type[SpanriskError], str] = {
    NotFoundError: "NOT_FOUND",
    InputError: "INVALID_ARGUMENT",
    CancelledError: "CANCELLED",
    DeadlineError: "DEADLINE_EXCEEDED",
    BusyError: "RESOURCE_EXHAUSTED",
    DamagedObjectError: "DATA_LOSS",
    StoreError: "UNAVAILABLE",
    ServiceError: "UNAVAILABLE",
}


def code_of(error: BaseException) -> str:
    return next((code for kind, code in _CODES.items() if isinstance(error, kind)), "INTERNAL")


def field_of(error: BaseException) -> str:
    return redacted(".".join(map(str, error.field))) if isinstance(error, InputError) else ""


def message_of(error: BaseException) -> str:
    if isinstance(error, SpanriskError):
        return redacted(str(error))
    return f"unexpected {type(error).__name__}; see the service's log"


def keep_secret(secret: str) -> None:
    """For one that is not in the environment."""
    _filed_secrets.add(secret)


def redacted(text: str) -> str:
    for secret in (*_filed_secrets, *(os.environ.get(name, "").strip() for name in _SECRET_VARIABLES)):
        if len(secret) >= 12:  # a shorter one may be a common word, and hiding that would give it away
            text = text.replace(secret, "[secret]")
    return text
