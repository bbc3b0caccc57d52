"""`spanrisk up`: runs the platform until it is told to stop, or a part dies."""

import os
import shlex
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spanrisk.errors import InputError, ServiceError
from spanrisk_orchestration.platform.stack import Stack, foreign_settings, running_stack
from spanrisk_orchestration.user_text import printable

_SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")


@contextmanager
def _owning(folder: Path) -> Iterator[None]:
    """Two S3 servers on one folder would ruin it."""
    import fcntl

    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (folder / "lock").open("w")
    except OSError as error:
        raise InputError(f"cannot keep data in {folder}: {error.strerror}", "Choose another --data.") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another `spanrisk up` uses {folder}", "Stop it, or choose another --data.") from None
        yield


@contextmanager
def _settings_file(stack: Stack) -> Iterator[Path]:
    path = stack.folder / "settings.sh"
    lines = [f"unset {shlex.quote(name)}\n" for name in foreign_settings()]
    lines += [f"export {name}={shlex.quote(value)}\n" for name, value in stack.settings.items()]
    path.unlink(missing_ok=True)
    path.touch(mode=0o600)
    path.write_text("".join(lines))
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)


def _announce(stack: Stack, settings: Path) -> None:
    for name, value in stack.settings.items():
        if name not in _SECRETS:
            print(f"  {name}={value}")
    print(f"Prefect's pages: {stack.settings['PREFECT_API_URL'].removesuffix('/api')}")
    print(printable(f"Data and logs: {stack.folder}"))
    print(printable(f"To use these settings and the S3 keys in another shell: . {shlex.quote(str(settings))}"))
    print("Ready. Ctrl-C stops it.", flush=True)


def run_up(folder: Path, first_port: int) -> None:
    if os.name != "posix":
        raise InputError("`spanrisk up` needs Linux or macOS", "Use WSL, or deploy/compose.yaml.")
    # A handler that raised could strike between a part's start and its being noted, and so leave it running.
    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: received.append(number))
    try:
        with _owning(folder):
            print("Starting S3, four services, and Prefect's server and worker.", file=sys.stderr, flush=True)
            starting = running_stack(folder, first_port, interrupted=lambda: bool(received))
            with starting as stack, _settings_file(stack) as settings:
                _announce(stack, settings)
                while True:
                    stack.check()
                    time.sleep(0.2)
    except (KeyboardInterrupt, ServiceError):
        if not received:  # Ctrl-C also reaches the S3 server, whose end is then no fault
            raise
    print("Stopped. The data is kept for the next start.", file=sys.stderr)
