"""A study's `variables`: their parameters, units and truncation."""

import inspect
import math
from dataclasses import dataclass
from typing import Any

from spanrisk.errors import InputError, quoted, suggest, within
from spanrisk.probability.families import FAMILIES, Builder
from spanrisk.probability.marginals import Discrete, Marginal, Truncated
from spanrisk.settings import Document, spelt
from spanrisk.units import DIMENSIONLESS, Dimension
from spanrisk.values import Scope

_IN_OWN_UNIT = ("mean", "std", "lower", "upper", "mode", "location", "loc", "scale", "values", "truncate")
_LISTS = ("values", "weights", "truncate")


@dataclass(frozen=True)
class Variable:
    distribution: str
    """Empty for a bare range, which is uniform wherever a distribution is needed."""
    marginal: Marginal
    dimension: Dimension | None
    document: Document
    uses: frozenset[str]
    """The parameters that its distribution is written in."""

    @property
    def nominal(self) -> float:
        """The mean, or the median of a distribution that has none."""
        mean = self.marginal.moments[0]
        return mean if math.isfinite(mean) else self.marginal.quantile(0.5)


def read_variable(raw: object, scope: Scope) -> Variable:
    if not isinstance(raw, dict):
        raise InputError(
            f"expected a distribution, but found {quoted(raw)}",
            "Write {distribution: normal, mean: …, std: …}, or move a constant to `parameters`.",
        )
    given = {str(key): value for key, value in raw.items()}
    name = spelt(str(given.pop("distribution", "")), FAMILIES).lower()
    if not name and set(given) != {"lower", "upper"}:
        raise InputError("`distribution` is missing", "Add it, or give only `lower` and `upper` for a range.")
    with within("distribution"):
        builders = _builders(name or "uniform", set(given) - {"truncate"})
    builder = _matching_builder(name, builders, set(given) - {"truncate"})
    numbers, dimension, document, uses = _read_parameters(given, scope)
    window = numbers.pop("truncate", None)
    if "cov" in numbers:
        numbers["std"] = abs(numbers["mean"]) * numbers["cov"]
    _check_signs(numbers)
    numbers.pop("cov", None)
    marginal = builder(**numbers)
    if window is not None:
        with within("truncate"):
            marginal = _truncated(marginal, window)
    return Variable(name, marginal, dimension, document, uses)


def _builders(name: str, keys: set[str]) -> list[Builder]:
    if name in FAMILIES and not keys & {"a", "b", "loc"}:
        return FAMILIES[name]
    # Imported late, since the commonest distributions do without the half second that scipy.stats takes.
    from spanrisk.probability.scipy_families import SCIPY_NAMES, scipy_builders

    if name in SCIPY_NAMES:
        return [*FAMILIES.get(name, []), *scipy_builders(name, placed=name in FAMILIES)]
    if name not in FAMILIES:
        raise InputError(f"unknown distribution {quoted(name)}", suggest(name, [*FAMILIES, *SCIPY_NAMES]))
    return FAMILIES[name]


def _matching_builder(name: str, builders: list[Builder], keys: set[str]) -> Builder:
    if {"std", "cov"} <= keys:
        raise InputError("both `std` and `cov` are given", "Keep one.", ("cov",))
    wanted = {"std" if key == "cov" else key for key in keys}
    signatures = [inspect.signature(builder).parameters for builder in builders]
    required = [[key for key, p in signature.items() if p.default is p.empty] for signature in signatures]
    for builder, signature, needed in zip(builders, signatures, required, strict=True):
        if set(needed) <= wanted <= set(signature):
            return builder
    forms = "; or ".join(
        ", ".join("std or cov" if key == "std" else key for key in needed or signature)
        for needed, signature in zip(required, signatures, strict=True)
    )
    for key in sorted(keys):
        if not any(("std" if key == "cov" else key) in signature for signature in signatures):
            bounds = " To cut its tails, use `truncate: [low, high]`." if key in ("lower", "upper") else ""
            raise InputError(f"a {name} variable has no setting {quoted(key)}", f"Give {forms}.{bounds}", (key,))
    raise InputError(f"these settings do not describe a {name} variable", f"Give {forms}.")


def _read_parameters(
    given: dict[str, object], scope: Scope
) -> tuple[dict[str, Any], Dimension | None, Document, frozenset[str]]:
    numbers: dict[str, Any] = {}
    document: Document = {}
    dimension: Dimension | None = None
    uses: frozenset[str] = frozenset()
    for key, raw in given.items():
        with within(key):
            if (key in _LISTS) != isinstance(raw, list):
                raise InputError("expected a list" if key in _LISTS else "expected one value")
            entries = raw if isinstance(raw, list) else [raw]
            values = [None if entry is None and key == "truncate" else scope.read(entry) for entry in entries]
            for found in (value.dimension for value in values if value and value.dimension):
                wanted = (dimension or found) if key in _IN_OWN_UNIT else DIMENSIONLESS
                if found != wanted:
                    raise InputError(f"this is in {found}, where {wanted} is expected", "Check its unit.")
                dimension = found if key in _IN_OWN_UNIT else dimension
            uses = uses.union(*(value.formula.names for value in values if value))
            constants = [value and scope.constant(value) for value in values]
            written = [value and value.document for value in values]
            numbers[key], document[key] = (constants, written) if key in _LISTS else (constants[0], written[0])
    return numbers, dimension, document, uses


def _check_signs(numbers: dict[str, Any]) -> None:
    for key in ("cov", "std", "log_std", "scale"):
        if numbers.get(key, 1) <= 0:
            if key == "std" and "cov" in numbers:
                raise InputError("a mean of zero has no coefficient of variation", "Give `std`.", ("cov",))
            raise InputError("this must be positive", "Move a constant to `parameters`.", (key,))
    if numbers.get("upper", math.inf) <= numbers.get("lower", -math.inf):
        raise InputError("`upper` must be above `lower`", "Check both, and their units.", ("upper",))


def _truncated(marginal: Marginal, window: list[float | None]) -> Marginal:
    if isinstance(marginal, Discrete):
        raise InputError("a discrete variable cannot be truncated", "Leave the values out instead.")
    if len(window) != 2:
        raise InputError("expected two ends", "Write [low, high], with null for an open side.")
    low, high = window
    truncated = Truncated(marginal, -math.inf if low is None else low, math.inf if high is None else high)
    if not truncated.log_mass > -700:
        raise InputError("the distribution has no probability between these ends", "Check their order and units.")
    return truncated
