"""The `reliability` analysis."""

from typing import Literal, Self

import numpy as np
from pydantic import ValidationInfo, model_validator
from scipy.special import ndtri

from spanrisk.analysis import Analysis, Job, check_model_runs_as_given, require_distributions
from spanrisk.arrays import Floats
from spanrisk.conditions import Failure
from spanrisk.problem import Problem
from spanrisk.settings import Document, Fraction, SampleCount
from spanrisk_reliability.limit_state import LimitStates, OnInvalid
from spanrisk_reliability.methods.estimate import Budget
from spanrisk_reliability.methods.monte_carlo import monte_carlo
from spanrisk_reliability.methods.subset import Levels, subset_simulation


class Reliability(Analysis):
    """The probability of a failure condition."""

    type: Literal["reliability"]
    headline = "probability"
    failure: Failure
    method: Literal["auto", "monte_carlo", "subset"] = "auto"
    target_cov: Fraction | None = None
    samples: SampleCount | None = None
    max_calls: SampleCount | None = None
    on_invalid: OnInvalid = "stop"

    @model_validator(mode="after")
    def _model_fits(self, info: ValidationInfo) -> Self:
        check_model_runs_as_given(info)
        return self

    def check(self, problem: Problem) -> None:
        require_distributions(problem)

    def run(self, job: Job) -> Document:
        states, rng, dimension = (
            LimitStates(job, [self.failure], self.on_invalid),
            job.generator(),
            len(job.problem.variables),
        )
        states.balance()
        target = self.target_cov or (None if self.samples else 0.05)
        budget = Budget(
            target, self.max_calls or max(10**7, self.samples or 0), lambda done: job.progress(done, "sampling")
        )

        def margin(u: Floats) -> Floats:
            return np.asarray(states.margins(u)[0])

        if self.method == "monte_carlo":
            estimate = monte_carlo(
                margin, lambda n: rng.standard_normal((n, dimension)), dimension, budget, self.samples
            )[0]
        else:
            estimate = subset_simulation(
                margin, dimension, Levels(self.samples or 2000), budget, rng, grow=not self.samples
            )
        return {
            "failure": self.failure.text,
            "method": "monte_carlo" if self.method == "monte_carlo" else "subset",
            "probability": estimate.probability,
            "interval": estimate.interval,
            "cov": estimate.cov,
            "beta": -ndtri(estimate.probability),
            "converged": estimate.stopped_by in ("target_cov", "samples") and estimate.probability > 0,
            "stopped_by": estimate.stopped_by,
            "dataset": job.save_dataset(states.first_samples()),
            **states.summary(),
        }
