"""Failure probabilities."""

from spanrisk.settings import Document
from spanrisk_orchestration.report.layout import Section, between, number


def probability(result: Document, run: Document) -> Section:
    answer = (
        f"P({result['failure']}) = {number(result['probability'], 3)} (95 % interval {between(result['interval'])})."
    )
    return Section(answer)
