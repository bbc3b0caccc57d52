"""What `spanrisk fit` prints and writes."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from spanrisk.documents import to_json
from spanrisk.errors import SpanriskError
from spanrisk.store.backend import write_whole
from spanrisk_orchestration.export import prepare_folder
from spanrisk_orchestration.fit import document_of, fit_table
from spanrisk_orchestration.report.fit import fit_sections, render_fit
from spanrisk_orchestration.terminal import print_grid, printable


def run_fit(data: Path, columns: Sequence[str], out: Path | None, *, as_json: bool) -> None:
    folder = prepare_folder(out or Path("spanrisk-out", re.sub(r"^\.", "_", data.stem) + "-fit"))
    fitted = fit_table(data, columns)
    document, sections = document_of(fitted), fit_sections(fitted)
    files = {"results.json": to_json(document, indent=1), "report.html": render_fit(fitted, sections)}
    try:
        for name, text in files.items():
            write_whole(folder / name, text.encode())
    except OSError as error:
        raise SpanriskError(f"cannot write to {folder}: {error.strerror}") from None
    if as_json:
        print(to_json(document))
    else:
        for name, section in sections:
            print(printable(f"{name}: {section.answer}"))
            if section.summary:
                print_grid(section.summary)
            print()
        print(f"# Paste into a study:\n{document['yaml']}", flush=True)
    for warning in fitted.warnings:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    print(printable(f"Report: {folder / 'report.html'}"), file=sys.stderr if as_json else sys.stdout)
