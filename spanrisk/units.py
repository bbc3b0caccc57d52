"""Quantities as engineers type them, converted to SI."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from spanrisk.errors import InputError, quoted

_BASES = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[temperature]": "K"}
_FAMILIAR = ("Hz", "N", "Pa", "N/m", "N*m", "N*m^2", "N*s/m", "N/m^3")
_USUAL = {unit.lower(): unit for unit in re.findall(r"\w+", "N kN MN GN Pa kPa MPa GPa Hz kg t km m cm mm h s")}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_NUMBER = r"[-+]?(?:(?:\d{1,3}(?: \d{3})+(?!\d)|\d+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"((?>{_NUMBER}))(?: ?(?!(?:and|or)\b)((?:[^\W\d_]|[%°]).*)| (1/.*))?")
_FACTOR = re.compile(r" ?([*/]?) ?([A-Za-zµμ]+)(?:\^?(-?\d{1,2}(?:\.\d{1,4})?))?")


@dataclass(frozen=True)
class Dimension:
    """Powers of mass, length, time and temperature."""

    powers: tuple[Fraction, ...] = (Fraction(0),) * len(_BASES)

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension(tuple(a + b for a, b in zip(self.powers, other.powers, strict=True)))

    def __pow__(self, exponent: float) -> "Dimension":
        return Dimension(tuple(p * Fraction(exponent).limit_denominator(1000) for p in self.powers))

    def __str__(self) -> str:
        """The SI unit, in a form that `read_unit` reads back."""
        if self == DIMENSIONLESS:
            return "ratio"
        for unit in _FAMILIAR:
            if dimension_of(unit) == self:
                return unit
        terms = [
            ("*" if power > 0 else "/") + base + ("" if abs(power) == 1 else f"^{round(abs(float(power)), 4):g}")
            for base, power in sorted(zip(_BASES.values(), self.powers, strict=True), key=lambda term: term[1] < 0)
            if power
        ]
        text = "".join(terms)
        return text[1:] if text[0] == "*" else f"1{text}"


DIMENSIONLESS = Dimension()


@dataclass(frozen=True)
class Quantity:
    """A value in SI. Its dimension is None if it was given without a unit."""

    value: float
    dimension: Dimension | None = None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(str(Path(__file__).with_name("units.txt")))


def usual_case(unit: str) -> str:
    """The unit as a bridge engineer means it when it is typed all in capitals or all in small letters."""
    return re.sub("[A-Za-z]+", lambda name: _USUAL.get(name[0].lower(), name[0]), unit)


def _named_unit(name: str, text: str) -> Any:
    # Pint takes a final s for a plural, which would read "kgs" as kilograms but also "Pas" as pascals.
    if name in _registry() and not (
        len(name) <= 4 and name.endswith("s") and name not in ("s", "ms", "us", "µs", "μs")
    ):
        return _registry().Quantity(1.0, name)
    if usual_case(name) != name:
        remedy = f"Units are case-sensitive: did you mean '{usual_case(name)}'?"
    elif name.lower().startswith("ton"):
        remedy = "Write 't' for the metric tonne."
    else:
        remedy = "Use a unit such as m, t/m, GPa, kN*m^2, Hz, km/h or %. A product with a name needs a *, as in 2 * E."
    raise InputError(f"unknown unit {quoted(name)} in {quoted(text)}", remedy)


@lru_cache(maxsize=1024)
def read_unit(text: str) -> Quantity:
    """The SI value of one of this unit."""
    plain = re.sub("[·⋅×]", "*", text.strip().translate(_SUPERSCRIPTS)).replace("**", "^").removeprefix("1")
    plain = re.sub(r"N(m|s)(?![A-Za-z])", r"N*\1", plain.replace("%", "percent").replace("°", "deg"))
    if plain == "g":
        raise InputError("the unit 'g' may be grams or gravity", "Write 'gn' for 9.80665 m/s^2, or use kg.")
    factors = list(_FACTOR.finditer(plain[:80]))
    if not factors or "".join(factor[0] for factor in factors) != plain:
        raise InputError(
            f"cannot read the unit {quoted(text)}",
            "Write it like kN*m^2 or kg/m/s. A formula holds no units: give each quantity a name under `parameters`.",
        )
    names = {factor[2] for factor in factors}
    if names & {"rad", "radian", "deg", "degree"} and plain.endswith(("/s", "/sec", "s^-1", "s-1")):
        raise InputError(f"{quoted(text)} is an angular frequency", "Divide by 2*pi and give it in Hz.")
    unit = _registry().Quantity(1.0)
    try:
        for operator, name, power in (factor.groups() for factor in factors):
            unit = unit * _named_unit(name, text) ** (float(power or 1) * (-1 if operator == "/" else 1))
        powers = tuple(Fraction(unit.dimensionality[base]).limit_denominator(1000) for base in _BASES)
        # Pint's root unit of mass is the gram. Rounding removes the noise of that detour, so that 1 kN is exactly 1000.
        scale = float(f"{unit.to_root_units().magnitude / 1000 ** float(powers[0]):.15g}")
    except OverflowError:
        raise InputError(f"the unit {quoted(text)} is out of range") from None
    return Quantity(scale, Dimension(powers))


def dimension_of(unit: str) -> Dimension:
    return read_unit(unit).dimension or DIMENSIONLESS


def read_quantity(text: str) -> Quantity | None:
    """Reads a number with or without a unit. None means that the text is something else, such as a formula."""
    plain = " ".join(text.replace("−", "-").split())
    if re.fullmatch(r"[-+]?[\d. ]*\d,\d[\d,. ]*([^\W\d].*|[%°])?", plain[:200]):
        raise InputError(
            f"the comma in {quoted(text)} may be a decimal mark or a thousands separator",
            "Write decimals with a point, and thousands with a space or nothing.",
        )
    match = _QUANTITY.fullmatch(plain)
    if match is None:
        return None
    unit = read_unit(match[2] or match[3]) if match[2] or match[3] else Quantity(1.0)
    value = float(match[1].replace(" ", "")) * unit.value
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} is too large a number")
    return Quantity(value, unit.dimension)


def kmh(speed: float) -> float:
    """A speed in km/h, without the rounding noise of its trip through m/s."""
    return round(float(speed) * 3.6, 8)
