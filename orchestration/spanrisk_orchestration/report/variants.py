"""The table of a study's variants: for reading, as CSV and as a page."""

import csv
import io
import re
from collections.abc import Mapping

from spanrisk.documents import to_json
from spanrisk.settings import Document
from spanrisk_orchestration.ranking import is_risk
from spanrisk_orchestration.report.layout import Grid, between, measure, number
from spanrisk_orchestration.report.page import template
from spanrisk_orchestration.report.sweep import chart

_MOST_FIGURES = 4


def _paths(table: Document, part: str) -> list[str]:
    return list(dict.fromkeys(path for row in table["variants"] for path in row[part]))


def verdict(table: Document) -> str:
    total, failed, by = len(table["variants"]), table["failed"], table["ranked_by"]
    order = f"Ranked by {by}, the greatest risk first." if by else "Not ranked: no result measures a risk."
    if "sweep" in table:
        order = "In the order of the sweep."
    return f"{total - failed} of {total} assessed.{f' {failed} NOT ASSESSED.' if failed else ''} {order}"


def _stated(path: str, figure: Document | None) -> str:
    if not figure:
        return "–"
    value, lower, upper = figure["value"], figure["lower"], figure["upper"]
    if path.endswith(".critical_speed_kmh") and upper is None:
        text = "not reached" if value is None else measure(value, "km/h")
        text += "" if lower is None else f" (possibly from {number(lower)})"
    elif is_risk(path) and not value and upper:
        text = f"below {number(upper, 3)}"
    else:
        text = measure(value, figure["unit"], 3) + ("" if upper is None else f" ({between([lower, upper])})")
    return text if figure["converged"] else f"{text}, NOT CONVERGED"


def overview(table: Document) -> Grid:
    paths = _paths(table, "results")
    if "sweep" not in table:
        paths = sorted(list(filter(is_risk, paths)) or paths, key=lambda path: path != table["ranked_by"])[
            :_MOST_FIGURES
        ]
    rows = [
        [
            str(row["rank"] or "–"),
            row["name"],
            *(_stated(path, row["results"].get(path)) for path in paths),
            row["status"] + (", with warnings" if row["warnings"] else ""),
        ]
        for row in table["variants"]
    ]
    return Grid(["Rank", "Name", *(path.replace(".limit_states", "") for path in paths), "Status"], rows)


def _inert(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula, and may split a cell at a semicolon or a tab."""
    text = to_json(cell) if isinstance(cell, list | dict) else cell
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@＝＋－＠])", r"\1'", text) if isinstance(text, str) else text


def as_csv(table: Document) -> str:
    values, results, parts = _paths(table, "values"), _paths(table, "results"), ("value", "lower", "upper", "converged")
    figures = [path if part == "value" else f"{path}.{part}" for path in results for part in parts]
    lines = [["rank", "name", "status", *figures, *values, "run", "warnings", "error"]]
    for row in table["variants"]:
        found = [row["results"].get(path, {}).get(part) for path in results for part in parts]
        ending = [row["run"], " ".join(row["warnings"]), row["error"]]
        lines.append([row["rank"], row["name"], row["status"], *found, *map(row["values"].get, values), *ending])
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in line] for line in lines)
    return text.getvalue()


def render_variants(table: Document, links: Mapping[str, str]) -> str:
    """`links` gives each run's report."""
    paths = _paths(table, "values")
    rows = [[row["name"], *(str(row["values"].get(path, "–")) for path in paths)] for row in table["variants"]]
    parts = {"verdict": verdict(table), "overview": overview(table), "inputs": Grid(["Name", *paths], rows)}
    curves = chart(table, _paths(table, "results")) if "sweep" in table else None
    return template("variants.html").render(title=table["name"], table=table, links=links, chart=curves, **parts)
