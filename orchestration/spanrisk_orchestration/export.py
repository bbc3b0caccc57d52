"""A run's files in the user's folder."""

import re
import tempfile
from pathlib import Path

from spanrisk.documents import digest, to_json
from spanrisk.errors import InputError, SpanriskError
from spanrisk.settings import Document
from spanrisk.store.backend import write_whole
from spanrisk.store.objects import Store
from spanrisk_orchestration.report.page import render_page
from spanrisk_orchestration.report.variants import as_csv, render_variants
from spanrisk_orchestration.runner import stored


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


def write_variants(table: Document, store: Store, folder: Path) -> Path:
    """The table in three forms, and a folder for each variant's own run. Returns the report's path."""
    links = {}
    for row in table["variants"]:
        if row["run"]:
            own = "-".join([*re.findall("[a-z0-9]+", row["name"].lower()[:60]), digest(row["name"])[:8]])
            write_run(stored(f"runs/{row['run']}.json", store), store, folder / own)
            links[row["run"]] = f"{own}/report.html"
    try:
        write_whole(folder / "results.json", to_json(table, indent=1).encode())
        write_whole(folder / "results.csv", as_csv(table).encode("utf-8-sig"))  # the mark tells Excel the encoding
        write_whole(folder / "report.html", render_variants(table, links).encode())
    except OSError as error:
        raise SpanriskError(f"cannot write to {folder}: {error.strerror}. The store has {table['key']}.") from None
    return folder / "report.html"
