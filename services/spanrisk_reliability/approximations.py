"""FORM and SORM results: one condition or a system of them, stated in the user's variables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from spanrisk.arrays import Floats
from spanrisk.problem import Problem
from spanrisk.settings import Document
from spanrisk_reliability.methods.auto import automatic
from spanrisk_reliability.methods.estimate import Budget, LimitState
from spanrisk_reliability.methods.form import DesignPoint


@dataclass(frozen=True)
class Plane:
    """Stands for the failure region beyond one design point."""

    point: DesignPoint
    beta: float
    """The design point's own, or after the second-order correction."""


def system_beta(
    members: Sequence[Sequence[Plane]], combine: Callable[[Sequence[Floats]], Floats], rng: np.random.Generator
) -> float:
    """The index of a system whose members fail beyond any of their planes, sampled to 0.3 % without the model."""
    planes = [plane for member in members for plane in member]
    if len(members) == len(planes) == 1:
        return planes[0].beta
    basis = np.linalg.qr(np.array([plane.point.alpha for plane in planes]).T)[0]

    def member_margin(member: Sequence[Plane], u: Floats) -> Floats:
        margins = [plane.beta + u @ (plane.point.alpha @ basis) for plane in member] or [np.full(len(u), 1e3)]
        # If the origin fails, the planes bound the safe regions instead.
        return np.asarray((np.max if member and member[0].beta < 0 else np.min)(margins, axis=0))

    state = LimitState(lambda u: combine([member_margin(member, u) for member in members]), basis.shape[1])
    return float(-ndtri(automatic(state, Budget(0.003, 10**6), 2000, rng).estimate.probability))


def described(point: DesignPoint, problem: Problem, characteristic: Mapping[str, float]) -> Document:
    """The design point with its factors. For dependent variables `alpha` is Der Kiureghian's importance vector."""
    joint, step = problem.joint, 1e-5
    shifted = joint.correlate(point.u + step * np.concatenate([np.eye(len(point.u)), -np.eye(len(point.u))]))
    scores_by_u = (shifted[: len(point.u)] - shifted[len(point.u) :]) / (2 * step)
    by_score = np.linalg.lstsq(scores_by_u, point.alpha)[0]
    alpha = by_score / np.linalg.norm(by_score)
    remaining = np.linalg.norm(point.alpha[:, None] - scores_by_u * by_score, axis=0)
    design = {name: float(column[0]) for name, column in joint.from_normal(point.u[None]).numbers.items()}
    partial_factors = {}
    for index, (name, variable) in enumerate(problem.variables.items()):
        typical = variable.marginal.quantile(characteristic[name]) if name in characteristic else variable.nominal
        ratio = design[name] / typical if typical * design[name] > 0 else np.nan
        partial_factors[name] = 1 / ratio if alpha[index] * typical > 0 else ratio

    def by_name(values: Floats) -> dict[str, float]:
        return dict(zip(joint.names, values.tolist(), strict=True))

    return {
        "design_point": design,
        "alpha": by_name(alpha),
        "importance": by_name(alpha**2),
        "omission_factors": by_name(1 / np.where(remaining > 1e-6, remaining, np.nan)),
        "partial_factors": partial_factors,
    }
