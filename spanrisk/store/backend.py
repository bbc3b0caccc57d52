"""Bytes by key: the contract of a storage backend, and the one that uses a folder."""

import os
import re
import secrets
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from spanrisk.errors import InputError, StoreError, quoted

KEY_PATTERN = r"[a-z]{1,20}/[A-Za-z0-9][\w-]{0,127}\.[a-z]{1,10}"
_starting, _unfinished = threading.Lock(), set[Path]()


def is_valid_key(key: str) -> bool:
    return bool(re.fullmatch(KEY_PATTERN, key, re.ASCII))


def checked_key(key: str) -> str:
    """No key can leave the store."""
    if not is_valid_key(key):
        raise InputError(f"{quoted(key)} is not a key of the store", "Keys look like datasets/3f9a….parquet.")
    return key


def checked_kind(kind: str) -> str:
    if not re.fullmatch(r"[a-z]{1,20}", kind):
        raise InputError(f"{quoted(kind)} is not a kind of key", "Kinds look like datasets.")
    return kind


@dataclass(frozen=True)
class Entry:
    key: str
    written: float
    """Seconds since the epoch."""
    size: int


class Backend(Protocol):
    def read(self, key: str) -> bytes | None: ...

    def write(self, key: str, data: bytes) -> None:
        """Readers see the whole object or none of it."""

    def keys(self, kind: str) -> Iterator[str]: ...

    def entries(self, kind: str) -> Iterator[Entry]:
        """In the order of their keys. A listing that fails is an error, never an empty one."""

    def delete(self, key: str) -> None:
        """A key that is not there is no error."""


@dataclass(frozen=True)
class Folder:
    root: Path

    def __str__(self) -> str:
        return str(self.root)

    def read(self, key: str) -> bytes | None:
        try:
            return (self.root / checked_key(key)).read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._failure("read", key, error) from None

    def write(self, key: str, data: bytes) -> None:
        try:
            write_whole(self.root / checked_key(key), data)
        except OSError as error:
            raise self._failure("write", key, error) from None

    def keys(self, kind: str) -> Iterator[str]:
        return (entry.key for entry in self.entries(kind))

    def entries(self, kind: str) -> Iterator[Entry]:
        try:
            for path in sorted((self.root / checked_kind(kind)).iterdir()):
                if is_valid_key(key := f"{kind}/{path.name}"):
                    with suppress(FileNotFoundError):  # deleted since it was listed
                        status = path.stat()
                        yield Entry(key, status.st_mtime, status.st_size)
        except FileNotFoundError:
            return
        except OSError as error:
            raise self._failure("list", kind, error) from None

    def delete(self, key: str) -> None:
        try:
            (self.root / checked_key(key)).unlink(missing_ok=True)
        except OSError as error:
            raise self._failure("delete", key, error) from None

    def _failure(self, action: str, key: str, error: OSError) -> StoreError:
        return StoreError(f"cannot {action} {key} in the store {self.root}: {error.strerror}. Check SPANRISK_STORE.")


def write_whole(path: Path, data: bytes) -> None:
    """Replaces the file in one step, so that a crash leaves either the old one or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with _starting:
            _unfinished.add(partial)
            file = partial.open("wb")
        with file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
        _unfinished.discard(partial)


def abandon_writes() -> None:
    """For a process that is about to end without its threads: removes their partial files, and lets them start none."""
    _starting.acquire(timeout=1)
    for partial in _unfinished.copy():
        with suppress(OSError):
            partial.unlink()
