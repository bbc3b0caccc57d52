"""A sweep's figures against its first parameter."""

from functools import partial
from typing import Any

from spanrisk.settings import Document
from spanrisk_orchestration.report.layout import Figure, Plot
from spanrisk_orchestration.sweep import number_and_unit


def _draw(table: Document, path: str, axes: Any) -> None:
    first, *others = table["sweep"]
    typed = list(dict.fromkeys(str(row["values"][first]) for row in table["variants"]))
    numbers = {text: found for text in typed if (found := number_and_unit(text))}
    units = {unit for _, unit in numbers.values()}
    scaled = len(numbers) == len(typed) and len(units) == 1
    at = {text: float(numbers[text][0]) if scaled else index for index, text in enumerate(typed)}
    if not scaled:
        axes.set_xticks(range(len(typed)), typed)
    lines: dict[str, list[tuple[float, Document]]] = {}
    for row in sorted(table["variants"], key=lambda row: at[str(row["values"][first])]):
        label = ", ".join(f"{other.removeprefix('parameters.')} = {row['values'][other]}" for other in others)
        lines.setdefault(label, []).append((at[str(row["values"][first])], row["results"].get(path, {})))
    for label, points in lines.items():
        heights = [found.get("value") if found.get("converged") else None for _, found in points]
        (line,) = axes.plot([x for x, _ in points], heights, "o-", markersize=3, label=label)
        for x, found in points:
            if found.get("converged") and None not in (found["lower"], found["upper"]):
                axes.vlines(x, found["lower"], found["upper"], color=line.get_color())
    figures = [row["results"][path] for row in table["variants"] if path in row["results"]]
    if path.endswith(".probability") and all(found["value"] for found in figures):
        axes.set_yscale("log")
    unit = units.pop() if scaled else ""
    axes.set(xlabel=first.removeprefix("parameters.") + (f" [{unit}]" if unit else ""), ylabel=figures[0]["unit"])


def chart(table: Document, paths: list[str]) -> Figure:
    caption = "Bars are 95 % intervals. A point that failed, did not converge or has no value leaves a gap."
    return Figure([Plot(partial(_draw, table, path), path) for path in paths], caption)
