"""A run's files in the user's folder."""

import tempfile
from pathlib import Path

from spanrisk.documents import to_json
from spanrisk.errors import InputError, SpanriskError
from spanrisk.settings import Document
from spanrisk.store.backend import write_whole
from spanrisk.store.objects import Store
from spanrisk_orchestration.report.page import render_page


def prepare_folder(folder: Path) -> Path:
    """Fails before the work rather than after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}", "Choose another folder with --out.") from None
    return folder


def write_run(run: Document, store: Store, folder: Path) -> Path:
    """Returns the report's path."""
    page = store.read(run["report"]) or render_page(run).encode()
    try:
        write_whole(folder / "results.json", to_json(run, indent=1).encode())
        write_whole(folder / "report.html", page)
    except OSError as error:
        raise SpanriskError(f"cannot write to {folder}: {error.strerror}. The store has run {run['run']}.") from None
    return folder / "report.html"
