"""The optimum design, and its verified constraints."""

from spanrisk.settings import Document
from spanrisk_orchestration.report.layout import Grid, Section, between, number


def design_optimization(result: Document, _run: Document) -> Section:
    design = ", ".join(f"{name} = {number(value)}" for name, value in result["design"].items())
    lead = "The best design is" if result["feasible"] else "No feasible design was found. The nearest is"
    rows = [
        (entry["failure"], number(entry["target"]), number(entry["beta"]), between(entry["interval"]))
        for entry in result["constraints"]
    ]
    answer = f"{lead} {design} (in SI), with an objective of {number(result['objective'])}."
    return Section(answer, Grid(("failure", "target index", "verified index", "95 % interval"), rows))
