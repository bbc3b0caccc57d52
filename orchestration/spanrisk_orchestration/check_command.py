"""`spanrisk check`."""

from collections.abc import Sequence
from pathlib import Path

from spanrisk_orchestration.consent import actions
from spanrisk_orchestration.study import load_source
from spanrisk_orchestration.sweep import has_sweep, read_studies
from spanrisk_orchestration.terminal import printable


def run_check(path: Path, assignments: Sequence[str]) -> None:
    source = load_source(path, assignments)
    studies = read_studies(source, path.parent)
    model, variables = studies[0].problem.model.get("type", "no"), len(studies[0].problem.variables)
    print(printable(f"{path} is valid: {model} model, {variables} random variables."))
    for name, analysis in studies[0].analyses.items():
        print(printable(f"  {name}: {analysis.type}"))
    if has_sweep(source):
        print(f"The sweep has {len(studies):,} point{'s' * (len(studies) > 1)}.")
    for action in actions([study.problem.model for study in studies]).values():
        print(printable(f"It {action}, so `run` needs --allow-code."))
