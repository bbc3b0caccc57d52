"""A study's `sweep`: a grid of values, read as variants."""

import itertools
import math
import re
from decimal import Decimal
from pathlib import Path

from spanrisk.errors import InputError, suggest
from spanrisk.settings import Document
from spanrisk.store.objects import Store
from spanrisk_orchestration.variants import Variant, plan_variants, varied
from spanrisk_orchestration.yaml_source import Source

MAX_POINTS = 1000


def number_and_unit(value: object) -> tuple[Decimal, str] | None:
    match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*([^\W\d]\S*|%|)", str(value).strip())
    return (Decimal(match[1]), match[2]) if match else None


def _values(raw: object) -> list[object]:
    if isinstance(raw, list) and raw and None not in raw:
        if len(set(map(str, raw))) < len(raw):
            raise InputError("a value is listed twice", "Keep one.")
        return raw
    if not isinstance(raw, dict) or set(raw) != {"from", "to", "step"}:
        raise InputError("this is no list of values and no range", "Write [5 m, 10 m], or give from, to and step.")
    first, last, step = (number_and_unit(raw[key]) for key in ("from", "to", "step"))
    if not (first and last and step and first[1] == last[1] == step[1]):
        raise InputError("from, to and step are not numbers in one unit", "Write all three in the same unit.")
    if step[0] <= 0 or not 0 <= (steps := (last[0] - first[0]) / step[0]) < MAX_POINTS or steps % 1:
        raise InputError(f"`to` is not reached in fewer than {MAX_POINTS:,} whole, rising steps", "Change the range.")
    numbers = [first[0] + index * step[0] for index in range(int(steps) + 1)]
    return [f"{n:f} {first[1]}" if first[1] else int(n) if n == int(n) else float(n) for n in numbers]


def plan_sweep(source: Source, folder: Path, store: Store) -> Document:
    base, axes, points = read_sweep(source)
    return plan_variants(base, folder, points, store) | {"sweep": axes}


def read_sweep(source: Source) -> tuple[Source, list[str], list[Variant]]:
    """The study without its sweep, the swept paths, and the points."""
    base, raw = varied(source, {"sweep": None}, source.name), source.data["sweep"]
    if not isinstance(raw, dict) or not raw:
        raise source.locate(InputError("nothing is swept", "Write it like {span: [5 m, 10 m]}.", ("sweep",)))
    axes: dict[str, list[object]] = {}
    for name, values in raw.items():
        path = base.path_of(name)
        try:
            if "." not in path and path != "seed":
                remedy = f"{suggest(path, base.data.get('parameters') or {})} A dotted path may be swept too."
                raise InputError("the study has no such parameter", remedy)
            if path in axes:
                raise InputError("this is swept twice", "Keep one.")
            if any(place.startswith("--set") and ".".join(map(str, at)) == path for at, place in base.places.items()):
                raise InputError("--set gives this a value that the sweep would replace", f"Set sweep.{name} instead.")
            varied(base, {path: 0}, "")
            axes[path] = _values(values)
        except InputError as error:
            raise source.locate(InputError(error.cause, error.remedy, ("sweep", name))) from None
    if (size := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise source.locate(InputError(f"the grid has {size:,} points", f"The limit is {MAX_POINTS:,}.", ("sweep",)))
    place, points = source.places.get(("sweep",), source.name), []
    for point in itertools.product(*axes.values()):
        label = ", ".join(f"{name} = {value}" for name, value in zip(raw, point, strict=True))
        points.append(Variant(label, dict(zip(axes, point, strict=True)), place))
    return base, list(axes), points
