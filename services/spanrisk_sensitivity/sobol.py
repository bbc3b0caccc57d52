"""The `sobol` analysis: each independent variable's share of an output's variance."""

import itertools
from typing import Literal

from spanrisk.analysis import Job
from spanrisk.errors import InputError
from spanrisk.model import ModelDescription
from spanrisk.problem import Problem
from spanrisk.settings import Document
from spanrisk.workload import Workload
from spanrisk_sensitivity.methods.pick_freeze import PickFreeze
from spanrisk_sensitivity.variance_shares import VarianceShares


class Sobol(VarianceShares):
    """Sobol indices of the first, second and total order."""

    type: Literal["sobol"]
    second_order: bool = False
    """Adds the pairs' indices where they cost more: by sampling, and along histories."""

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if problem.joint.dependent:
            first, second = problem.joint.groups[0].names[:2]
            cause = f"Sobol indices mislead when variables depend on each other, as '{first}' and '{second}' do"
            raise InputError(cause, "Use `type: shapley`, which allows for dependence.", ("type",))

    def workload(self, problem: Problem, model: ModelDescription) -> Workload:
        return self._workload(model, PickFreeze(problem.joint, self.second_order), "Sobol indices")

    def run(self, job: Job) -> Document:
        joint = job.problem.joint
        names, d = joint.names, joint.dimension

        def layout(entries: list[object], history: bool) -> Document:
            pairs: dict[str, Document] | None = None
            if len(entries) > 2 * d and (self.second_order or not history):
                pairs = {name: {} for name in names}
                for (a, b), entry in zip(itertools.combinations(names, 2), entries[2 * d :], strict=True):
                    pairs[a][b] = pairs[b][a] = entry
            return {
                "first_order": dict(zip(names, entries[:d], strict=True)),
                "total": dict(zip(names, entries[d : 2 * d], strict=True)),
                "second_order": pairs,
            }

        return self._apportion(job, PickFreeze(joint, self.second_order), PickFreeze(joint, True), layout)
