"""A run as one self-contained HTML page."""

from pathlib import Path
from typing import Any

import jinja2

from spanrisk.settings import Document
from spanrisk_orchestration.report.layout import Figure, Grid, measure
from spanrisk_orchestration.report.plots import image_of
from spanrisk_orchestration.report.sections import section_of


def _typed(value: Any) -> str:
    """A value as it stands in the study."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_typed, value)) + "]"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _listing(caption: str, header: tuple[str, str], block: Any) -> list[Grid]:
    return [Grid(header, [(key, _typed(value)) for key, value in block.items()], caption)] if block else []


def _inputs(run: Document) -> list[Grid]:
    study = run["study"]
    variables = [
        (
            name,
            study["variables"][name].get("distribution") or "range",
            _typed({key: value for key, value in study["variables"][name].items() if key != "distribution"})[1:-1],
            measure(moments["mean"], moments["unit"]),
            measure(moments["std"], moments["unit"], 3),
        )
        for name in study.get("variables") or {}
        # A block's variables are all alike, so its first speaks for it.
        for moments in [run["variables"].get(name) or run["variables"][f"{name}_1"]]
    ]
    header = ("Variable", "Distribution", "As given", "Mean", "Deviation")
    dependence = {
        _typed(d["variables"]): {k: v for k, v in d.items() if k != "variables"} for d in study.get("dependence") or []
    }
    return [
        *([Grid(header, variables, "Random variables")] if variables else []),
        *_listing("Dependence", ("Variables", "As given"), dependence),
        *_listing("Parameters", ("Parameter", "Value"), study.get("parameters")),
        *_listing("Model", ("Setting", "Value"), study.get("model")),
        *_listing("Analyses", ("Name", "Settings"), study["analyses"]),
    ]


def template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.tests |= {"grid": lambda part: isinstance(part, Grid), "figure": lambda part: isinstance(part, Figure)}
    environment.globals["image_of"] = image_of
    return environment.get_template(name)


def render_page(run: Document) -> str:
    sections = {name: section_of(name, result, run) for name, result in run["analyses"].items()}
    return template("run.html").render(run=run, title=run["name"], sections=sections, inputs=_inputs(run))
