"""The `design_optimization` analysis: a global search by nested sampling, and an independent verification."""

from dataclasses import replace
from functools import cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.optimize import NonlinearConstraint, differential_evolution
from scipy.special import ndtri, softmax

from spanrisk.analysis import Analysis, Job, require_distributions
from spanrisk.arrays import Floats
from spanrisk.conditions import Failure
from spanrisk.errors import InputError, quoted, suggest
from spanrisk.model import Table
from spanrisk.probability.designs import normal_design
from spanrisk.problem import Problem, read_problem
from spanrisk.settings import AnyValue, Document, Settings, constant
from spanrisk_reliability.limit_state import LimitStates
from spanrisk_reliability.methods.auto import automatic
from spanrisk_reliability.methods.estimate import Budget, LimitState

_SAMPLES = 8192
_SLACK = 0.03


class Bounds(Settings):
    lower: AnyValue
    upper: AnyValue


class Constraint(Settings):
    failure: Failure
    beta: Annotated[float, constant("ratio", above=0, below=6)]


class DesignOptimization(Analysis):
    """The design with the least objective that reaches each reliability index."""

    type: Literal["design_optimization"]
    design: dict[str, Bounds] = Field(min_length=1)
    minimize: AnyValue
    constraints: list[Constraint] = Field(min_length=1)

    def check(self, problem: Problem) -> None:
        require_distributions(problem)
        self.refuse_unused(["surrogate"], "by a design search, which runs the true model")
        scope = problem.scope
        for name, bounds in self.design.items():
            place = ("design", name)
            if name not in scope.parameters:
                raise InputError(f"{quoted(name)} is not a parameter", suggest(name, scope.parameters), place)
            if any(end.dimension != scope.dimensions[name] for end in (bounds.lower, bounds.upper)):
                raise InputError("the bounds differ from the parameter in dimension", "Give them its unit.", place)
            if scope.constant(bounds.lower) >= scope.constant(bounds.upper):
                raise InputError("`upper` must be above `lower`", "Check both, and their units.", place)
        names = scope.reached(self.minimize.formula.names)
        if not names <= set(scope.parameters) or not names & set(self.design):
            raise InputError("the objective must depend on the design", "Use parameters only.", ("minimize",))

    def run(self, job: Job) -> Document:
        scope, dimension = job.problem.scope, job.problem.joint.dimension
        targets = np.array([constraint.beta for constraint in self.constraints])
        # Widened so that a typical sample lies as far out as the failures that matter.
        spread = np.sqrt(1 + targets.max() ** 2 / dimension)
        u = spread * normal_design("sobol", _SAMPLES, dimension, job.generator())
        weights = softmax(-0.5 * (u**2).sum(axis=1) * (1 - spread**-2))

        def objective(x: Floats) -> float:
            values = scope.resolve(dict(zip(self.design, x, strict=True)), self.minimize.formula.names)
            return float(self.minimize.evaluate(values))

        @cache
        def shortfall(*design: float) -> float:
            x = np.array(design)
            probabilities = (self._margins(job, self._problem_at(job.problem, x), x, u) <= 0) @ weights
            return float(np.max(targets + ndtri(np.clip(probabilities, 1e-300, 1 - 1e-15))))

        job.progress(0.0, "searching")
        found = differential_evolution(
            objective,
            [(scope.constant(bounds.lower), scope.constant(bounds.upper)) for bounds in self.design.values()],
            constraints=NonlinearConstraint(lambda x: shortfall(*x), -np.inf, 0),
            strategy="rand1bin",
            popsize=max(10, 20 // len(self.design)),
            maxiter=60,
            tol=1e-3,
            polish=False,
            seed=job.generator(1),
        )
        job.progress(0.9, "verifying")
        verified = [self._verified(job, found.x, index) for index in range(len(targets))]
        feasible = shortfall(*found.x) <= 0 and all(entry["met"] for entry in verified)
        if not feasible:
            job.warn("No design was found and verified to meet every constraint. This is the nearest.")
        return {
            "design": dict(zip(self.design, found.x.tolist(), strict=True)),
            "objective": objective(found.x),
            "feasible": feasible,
            "converged": bool(found.success),
            "constraints": verified,
        }

    def _problem_at(self, problem: Problem, x: Floats) -> Problem:
        given = problem.uncertainty()
        for name, value in zip(self.design, x.tolist(), strict=True):
            unit = problem.scope.dimensions[name]
            given["parameters"][name] = f"{value!r} {unit}" if unit else value
        variables = {
            name: {key: value for key, value in variable.items() if key != "distribution" or value}
            for name, variable in given["variables"].items()
        }
        return read_problem(given["parameters"], variables, problem.model, dependence=given["dependence"])

    def _margins(self, job: Job, problem: Problem, x: Floats, u: Floats) -> Floats:
        local = replace(job, problem=problem, model_calls=0)
        columns = Table.repeating(dict(zip(self.design, x.tolist(), strict=True)), len(u))
        margins = LimitStates(local, [constraint.failure for constraint in self.constraints]).margins(u, columns)
        job.model_calls += local.model_calls
        return margins

    def _verified(self, job: Job, x: Floats, index: int) -> Document:
        problem, constraint = self._problem_at(job.problem, x), self.constraints[index]
        state = LimitState(lambda u: np.asarray(self._margins(job, problem, x, u)[index]), problem.joint.dimension)
        budget = Budget(0.02, 10**6, lambda _: job.progress(0.9, "verifying"))
        estimate = automatic(state, budget, 1000, job.generator(2 + index)).estimate
        lower, upper = (float(-ndtri(end)) for end in reversed(estimate.interval))
        beta = float(-ndtri(estimate.probability))
        return {
            "failure": constraint.failure.text,
            "target": constraint.beta,
            "beta": beta,
            "interval": [lower, upper],
            "met": (beta if estimate.probability else lower) >= constraint.beta - _SLACK,
        }
