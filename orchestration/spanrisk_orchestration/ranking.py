"""The figures by which runs are compared, and their order by risk."""

import math
from collections.abc import Iterator, Sequence

from spanrisk.settings import Document

_RISKS = ("probability", "critical_speed_kmh")


def headlines(run: Document) -> dict[str, Document]:
    """Each analysis's main figures, by their path under the run's `analyses`."""
    figures = {}
    for name, result in run["analyses"].items():
        for path, value, interval, unit in _figures(result, run["units"]):
            lower, upper = interval or (None, None)
            bounds = {"lower": lower, "upper": upper, "converged": result.get("converged", True)}
            figures[f"{name}.{path}"] = {"value": value, "unit": unit, **bounds}
    return figures


def _figures(result: Document, units: Document) -> Iterator[tuple[str, float | None, list[float] | None, str]]:
    match result["type"]:
        case "reliability":
            yield "probability", result["probability"], result["interval"], ""
        case "critical_speed":
            yield "critical_speed_kmh", result["critical_speed_kmh"], result["interval"], "km/h"
        case "safety_ratio":
            yield "critical_speed_kmh", result["critical_speed_kmh"], result["interval"], "km/h"
            yield "safety_ratio", result["safety_ratio"], result["safety_ratio_interval"], ""
        case "speed_reliability":
            for name, state in result["limit_states"].items():
                found = state["any_speed"]
                yield f"limit_states.{name}.any_speed.probability", found["probability"], found["interval"], ""
        case "design_optimization":
            for name, value in (result["design"] or {}).items():
                yield f"design.{name}", value, None, ""
            yield "objective", result["objective"], None, ""
        case "envelope":
            for name, peak in result["peak"].items():
                yield f"peak.{name}.value", peak["value"], None, units.get(name, "")
        case "evaluate":
            for name, value in result["outputs"].items():
                if not isinstance(value, list):
                    yield f"outputs.{name}", value, None, units.get(name, "")
        case "moments":
            for name, found in result["outputs"].items():
                if not isinstance(found["mean"], list):
                    yield f"outputs.{name}.mean", found["mean"], found["mean_interval"], units.get(name, "")


def is_risk(path: str) -> bool:
    return path.rpartition(".")[2] in _RISKS and path.split(".")[-2] != "outputs"


def _safety(path: str, figure: Document) -> tuple[float, float]:
    """Lowest for the greatest risk. The interval's unsafe end settles ties."""
    value, lower, upper = figure["value"], figure["lower"], figure["upper"]
    if path.endswith(".critical_speed_kmh"):
        return math.inf if value is None else value, math.inf if lower is None else lower
    if not value and upper is not None:  # no sample failed, so all that is known is the bound
        value = upper
    return -math.inf if value is None else -value, -(upper or 0)


def ranked(rows: Sequence[Document]) -> Document:
    """By the study's first probability or critical speed, or else by its deck acceleration."""
    paths = list(dict.fromkeys(path for row in rows for path in row["results"]))
    accelerations = (path for path in paths if "deck_acceleration" in path.split("."))
    by = next(filter(is_risk, paths), None) or next(accelerations, None)
    comparable = [row for row in rows if by in row["results"]]
    comparable.sort(key=lambda row: _safety(by or "", row["results"][by]))
    others = [{"rank": None, **row} for row in rows if by not in row["results"]]
    return {
        "ranked_by": by,
        "failed": sum(row["status"] != "done" for row in rows),
        "variants": [{"rank": rank, **row} for rank, row in enumerate(comparable, 1)] + others,
    }
