"""The `shapley` analysis: shares of an output's variance that add up to one, under any dependence."""

from typing import Literal

from spanrisk.analysis import Job
from spanrisk.settings import Document
from spanrisk_sensitivity.methods.permutations import Permutations
from spanrisk_sensitivity.variance_shares import VarianceShares


class Shapley(VarianceShares):
    """Shapley effects, which split interaction and dependence evenly among the variables involved."""

    type: Literal["shapley"]

    def run(self, job: Job) -> Document:
        scheme, names = Permutations(job.problem.joint), job.problem.joint.names
        return self._apportion(
            job, scheme, scheme, lambda entries, history: {"effects": dict(zip(names, entries, strict=True))}
        )
