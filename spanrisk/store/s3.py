"""The backend that keeps objects under one prefix of an S3 bucket."""

import os
import random
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar
from urllib.parse import urlsplit

import boto3
import botocore.session
from botocore import exceptions
from botocore.config import Config

from spanrisk.errors import InputError, StoreError
from spanrisk.store.backend import Entry, checked_key, checked_kind, is_valid_key

T = TypeVar("T")

_ATTEMPTS = 4
_LOCATION = re.compile(r"s3://([a-z0-9][a-z0-9.-]{1,61}[a-z0-9])((?:/\w[\w.=-]{0,127}){0,6})/?", re.ASCII)
_KEYS = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
_INTERRUPTED = (
    exceptions.ConnectionError,
    exceptions.HTTPClientError,
    exceptions.IncompleteReadError,
    exceptions.FlexibleChecksumError,
)


@dataclass(frozen=True)
class Bucket:
    """Messages are built from error codes alone, since a server's or boto3's own words may hold a secret."""

    name: str
    prefix: str
    server: str
    client: Any = field(compare=False, repr=False)

    @staticmethod
    def at(location: str) -> "Bucket":
        if not (match := _LOCATION.fullmatch(location)):
            raise InputError("SPANRISK_STORE is not of the form s3://bucket/prefix", f"Keys go in {_KEYS}.")
        client = _client()
        server = urlsplit(client.meta.endpoint_url).netloc.rpartition("@")[2]
        return Bucket(match[1], f"{match[2]}/".lstrip("/"), server, client)

    def __str__(self) -> str:
        return f"s3://{self.name}/{self.prefix}".rstrip("/")

    def read(self, key: str) -> bytes | None:
        place = self._place(key)

        def get() -> bytes | None:
            try:
                return bytes(self.client.get_object(**place)["Body"].read())
            except self.client.exceptions.NoSuchKey:
                return None

        return self._retried(f"read {key}", get)

    def write(self, key: str, data: bytes) -> None:
        self._retried(f"write {key}", partial(self.client.put_object, **self._place(key), Body=data))

    def delete(self, key: str) -> None:
        self._retried(f"delete {key}", partial(self.client.delete_object, **self._place(key)))

    def keys(self, kind: str) -> Iterator[str]:
        return (entry.key for entry in self.entries(kind))

    def entries(self, kind: str) -> Iterator[Entry]:
        query = {"Bucket": self.name, "Prefix": f"{self.prefix}{checked_kind(kind)}/"}
        while True:
            page = self._retried(f"list {kind}", partial(self.client.list_objects_v2, **query))
            for item in page.get("Contents", []):
                if is_valid_key(key := item["Key"].removeprefix(self.prefix)):
                    yield Entry(key, item["LastModified"].timestamp(), item["Size"])
            if not page.get("IsTruncated"):
                return
            query["ContinuationToken"] = page["NextContinuationToken"]

    def _place(self, key: str) -> dict[str, str]:
        return {"Bucket": self.name, "Key": self.prefix + checked_key(key)}

    def _retried(self, action: str, request: Callable[[], T]) -> T:
        """boto3's own retries would not cover a download that breaks off."""
        for attempt in range(_ATTEMPTS):
            if attempt:
                time.sleep(random.uniform(0.1, 0.2) * 3 ** (attempt - 1))
            try:
                return request()
            except (exceptions.ClientError, exceptions.BotoCoreError, ValueError) as error:
                reason, may_pass = _diagnosis(error)
            if not may_pass:
                break
        raise StoreError(f"cannot {action} in the store {self} at {self.server}: {reason}")


def _diagnosis(error: Any) -> tuple[str, bool]:
    """The cause with its remedy, and whether another attempt may succeed."""
    if isinstance(error, exceptions.SSLError):
        return "TLS failed. Check AWS_ENDPOINT_URL and AWS_CA_BUNDLE.", True
    if isinstance(error, _INTERRUPTED):
        return f"no answer in {_ATTEMPTS} attempts. Check that the server runs, and AWS_ENDPOINT_URL.", True
    if not isinstance(error, exceptions.ClientError):
        return f"{type(error).__name__}. Check the AWS_ settings.", False
    code = re.sub(r"\W", "", str(error.response.get("Error", {}).get("Code")))[:40]
    status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
    if code == "NoSuchBucket":
        return "the bucket does not exist. Create it, or correct SPANRISK_STORE.", False
    if status in (401, 403):
        return f"access is refused ({code}). Check {_KEYS}, and their rights.", False
    may_pass = status >= 500 or status in (408, 409, 429) or code == "RequestTimeout"
    return f"the server answered {status} ({code}).", may_pass


def _timeout() -> float:
    text = os.environ.get("SPANRISK_STORE_TIMEOUT") or "10"
    if not re.fullmatch(r"\d{1,4}(\.\d+)?", text, re.ASCII) or not float(text):
        raise InputError("SPANRISK_STORE_TIMEOUT is not a positive number of seconds", "Give one below 10000.")
    return float(text)


def _client() -> Any:
    seconds = _timeout()
    config = Config(
        connect_timeout=seconds,
        read_timeout=seconds,
        retries={"total_max_attempts": 1},
        max_pool_connections=32,
        defaults_mode="legacy",
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    try:
        core = botocore.session.Session()
        # Off EC2, asking for an instance's role is a slow call to an address that the user never named.
        if os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() != "false":
            core.get_component("credential_provider").remove("iam-role")
        if core.get_credentials() is None:
            raise InputError("SPANRISK_STORE names an S3 bucket, but there are no credentials", f"Set {_KEYS}.")
        return boto3.Session(botocore_session=core).client("s3", config=config)
    except InputError:
        raise
    except (exceptions.BotoCoreError, exceptions.ClientError, ValueError) as error:
        raise InputError(
            f"the settings for S3 cannot be used ({type(error).__name__})",
            f"Check AWS_ENDPOINT_URL, AWS_PROFILE, {_KEYS}.",
        ) from None
