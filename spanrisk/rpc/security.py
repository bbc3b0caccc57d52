"""Who may call a service, and how a client proves itself: TLS, tokens and client certificates."""

import hashlib
import hmac
import ipaddress
import os
import re
import ssl
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import grpc

from spanrisk.errors import InputError, quoted


def is_loopback(host: str) -> bool:
    """Names are not resolved, since what they point at can change."""
    try:
        return host == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def _file(variable: str) -> bytes | None:
    if not (path := os.environ.get(variable)):
        return None
    try:
        content = Path(path).read_bytes()
    except OSError as error:  # the value is not repeated: it may be the secret itself, set by mistake
        raise InputError(f"cannot read the file in {variable}: {error.strerror}", "Set it to a file's path.") from None
    if not content.strip():
        raise InputError(f"the file in {variable} is empty")
    return content


def _authority(variable: str) -> bytes | None:
    if pem := _file(variable):
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(os.environ[variable])
        except ssl.SSLError:
            raise InputError(f"the file in {variable} holds no certificate", "Give it in PEM form.") from None
    return pem


def _identity() -> tuple[bytes, bytes] | None:
    """This process's private key and certificate."""
    key, certificate = _file("SPANRISK_TLS_KEY"), _file("SPANRISK_TLS_CERT")
    if not key and not certificate:
        return None
    if not key or not certificate:
        raise InputError("only one of SPANRISK_TLS_CERT and SPANRISK_TLS_KEY is set", "Set both.")
    try:
        paths = os.environ["SPANRISK_TLS_CERT"], os.environ["SPANRISK_TLS_KEY"]
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(*paths, password="")
    except ssl.SSLError:
        cause = "SPANRISK_TLS_CERT and SPANRISK_TLS_KEY are not a certificate and its key"
        raise InputError(cause, "Give both in PEM form, the key without a password.") from None
    return key, certificate


def read_token() -> str:
    given, filed = os.environ.get("SPANRISK_TOKEN", ""), _file("SPANRISK_TOKEN_FILE")
    if given and filed:
        raise InputError("both SPANRISK_TOKEN and SPANRISK_TOKEN_FILE are set", "Unset one of them.")
    token = (filed.decode(errors="replace") if filed else given).strip()
    if (given or filed) and not re.fullmatch(r"[!-~]{1,4096}", token):
        raise InputError("the token is not one word of printable ASCII", "Make one with `openssl rand -hex 32`.")
    return token


@dataclass(frozen=True)
class Guard:
    """A server's side."""

    identity: tuple[bytes, bytes] | None = field(default=None, repr=False)
    client_authority: bytes | None = None
    token: str = field(default="", repr=False)

    @staticmethod
    def from_environment() -> "Guard":
        guard = Guard(_identity(), _authority("SPANRISK_TLS_CLIENT_CA"), read_token())
        if guard.client_authority and not guard.identity:
            raise InputError("SPANRISK_TLS_CLIENT_CA needs TLS", "Set SPANRISK_TLS_CERT and SPANRISK_TLS_KEY too.")
        return guard

    def check_host(self, host: str, *, insecure: bool) -> None:
        if not (insecure or is_loopback(host) or (self.identity and (self.token or self.client_authority))):
            raise InputError(
                f"listening on {quoted(host)} needs TLS, and a token or client certificates",
                "Set SPANRISK_TLS_CERT and SPANRISK_TLS_KEY, and SPANRISK_TOKEN or SPANRISK_TLS_CLIENT_CA. "
                "On a network that you trust, pass --insecure instead.",
            )

    def credentials(self) -> grpc.ServerCredentials | None:
        if not self.identity:
            return None
        return grpc.ssl_server_credentials([self.identity], self.client_authority, bool(self.client_authority))

    def admits(self, authorization: str) -> bool:
        # Hashes have one length, so the time taken tells nothing of the token's either.
        given, wanted = (hashlib.sha256(text.encode()).digest() for text in (authorization, f"Bearer {self.token}"))
        return not self.token or hmac.compare_digest(given, wanted)


class _Bearer(
    grpc.UnaryUnaryClientInterceptor,
    grpc.UnaryStreamClientInterceptor,
    grpc.StreamStreamClientInterceptor,
):
    """gRPC's own call credentials work only over TLS."""

    def __init__(self, token: str) -> None:
        self._header = ("authorization", f"Bearer {token}")

    def _call(self, continuation: Callable[[Any, Any], Any], details: Any, request: Any) -> Any:
        metadata = [*(details.metadata or ()), self._header]
        return continuation(SimpleNamespace(**{**details._asdict(), "metadata": metadata}), request)

    intercept_unary_unary: Any = _call
    intercept_unary_stream: Any = _call
    intercept_stream_stream: Any = _call


def open_channel(target: str, options: Sequence[tuple[str, Any]] = ()) -> grpc.Channel:
    """`target` is host:port, dns:///host:port, or ipv4: and a list. TLS is on when SPANRISK_TLS_CA is set."""
    token, options = read_token(), list({"grpc.enable_http_proxy": 0, **dict(options)}.items())
    if authority := _authority("SPANRISK_TLS_CA"):
        credentials = grpc.ssl_channel_credentials(authority, *(_identity() or (None, None)))
        if token:
            credentials = grpc.composite_channel_credentials(credentials, grpc.access_token_call_credentials(token))
        return grpc.secure_channel(target, credentials, options)
    addresses = re.sub(r"^(dns:///|ipv[46]:)", "", target)
    local = all(is_loopback(address.rpartition(":")[0]) for address in addresses.split(","))
    if token and not local and os.environ.get("SPANRISK_INSECURE", "").lower() not in ("1", "true", "yes"):
        raise InputError(
            f"the token would travel unencrypted to {quoted(addresses)}",
            "Set SPANRISK_TLS_CA. On a network that you trust, set SPANRISK_INSECURE=1 instead.",
        )
    channel = grpc.insecure_channel(target, options)
    return grpc.intercept_channel(channel, _Bearer(token)) if token else channel
