"""The columns of a user's table that can be fitted, with names that a study accepts."""

import keyword
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spanrisk.arrays import Floats
from spanrisk.errors import InputError, quoted, suggest
from spanrisk.sheets import Column, Sheet
from spanrisk.sheets.cells import UNCALCULATED, is_missing
from spanrisk.textfiles import guess_warning
from spanrisk.units import DIMENSIONLESS

LEAST_VALUES = 10
LEAST_DISTINCT = 5
_STARTS_AS_NUMBER = re.compile(r"[-+<>~ ]*[.,]?\d")
_DATE_OR_TIME = re.compile(r"\d{1,4}([./-])\d\d?\1\d|\d\d?:\d\d|\d\d?\.?[ -][^\W\d]{3,9}\.?,?[ -]\d\d")
_IDENTIFIER = re.compile(r"(?i)(.*[\s_])?(id|no\.|nr\.?|#)")
_PICK = "Or name the columns to fit with --column."


@dataclass(frozen=True)
class Measured:
    name: str
    header: str
    unit: str
    cells: Floats
    """In the header's unit, with NaN where a value is missing."""
    whole: float | None
    """What stands for 100 %, if the column may be a share."""

    @property
    def values(self) -> Floats:
        return np.asarray(self.cells[~np.isnan(self.cells)])


def read_measurements(sheet: Sheet, wanted: Sequence[str] = ()) -> tuple[list[Measured], list[str]]:
    """The columns, and a warning for all that is left out. A column that is asked for by name is never left out."""
    found: list[Measured] = []
    warnings, reasons = [], []
    for column in dict.fromkeys(_named(sheet, name) for name in wanted) or sheet.columns:
        label = f"column {quoted(column.header)}"
        if not wanted and (reason := _label_reason(column)):
            reasons.append(f"{label} {reason}")
            continue
        try:
            cells, unit = sheet.numbers(column, blanks=True), sheet.unit(column)
        except InputError as error:
            raise InputError(error.cause, error.remedy if wanted else f"{error.remedy} {_PICK}") from None
        if len(huge := np.flatnonzero((np.abs(cells) > 1e100) | ((cells != 0) & (np.abs(cells) < 1e-100)))):
            raise sheet.error(f"{cells[huge[0]]:g} in {label} is out of range", "Correct it.", int(huge[0]))
        if reason := _unfit_reason(cells[~np.isnan(cells)]):
            if wanted:
                raise sheet.error(f"{label} {reason}", "Add measurements, or leave the column out.")
            reasons.append(f"{label} {reason}")
            continue
        sheet.refuse_total(column, cells)
        if sheet.is_guessed and not column.name.isascii():
            warnings.append(guess_warning(column.name))
        if missing := [str(sheet.lines[row]) for row in np.flatnonzero(np.isnan(cells))]:
            rows = ", ".join(missing[:10]) + (f" and {len(missing) - 10} more" if len(missing) > 10 else "")
            warnings.append(f"Column {quoted(column.header)} has no value in row {rows}. The rest are fitted.")
        is_share = unit.dimension in (None, DIMENSIONLESS) and unit.value in (1, 0.01)
        name = variable_name(column.name, [earlier.name for earlier in found])
        found.append(Measured(name, column.header, column.unit, cells, 1 / unit.value if is_share else None))
    if not found:
        raise sheet.error(
            f"there is nothing to fit: {'; '.join(reasons[:5])}",
            f"Give a column of at least {LEAST_VALUES} measurements, of which {LEAST_DISTINCT} differ.",
        )
    return found, [f"Not fitted: {reason}." for reason in reasons] + warnings


def variable_name(header: str, taken: Sequence[str]) -> str:
    stem = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", header)).strip("_")[:60]
    stem = "".join(letter for letter in stem if f"x{letter}".isidentifier()) or "x"
    if not stem.isidentifier():
        stem = f"x_{stem}"
    if keyword.iskeyword(stem) or stem.lower() in ("true", "false", "null", "pi"):
        stem += "_"
    names = (stem, *(f"{stem}_{number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in taken)


def _named(sheet: Sheet, name: str) -> Column:
    if column := sheet.find(name):
        return column
    raise sheet.error(f"there is no column {quoted(name)}", suggest(name, [column.name for column in sheet.columns]))


def _label_reason(column: Column) -> str:
    filled = [str(cell) for cell in column.cells if not is_missing(cell)]
    numeric = sum(c == UNCALCULATED or bool(_STARTS_AS_NUMBER.match(c) and not _DATE_OR_TIME.match(c)) for c in filled)
    if numeric < len(filled) / 2 and not (numeric and column.stated_unit):
        return "holds text or dates"
    return "identifies the rows" if _IDENTIFIER.fullmatch(column.header) else ""


def _unfit_reason(values: Floats) -> str:
    distinct = len(np.unique(values))
    if len(values) < LEAST_VALUES:
        return f"has too few values: {len(values)}, where a fit needs {LEAST_VALUES}"
    if np.ptp(values) <= 1e-9 * abs(values[0]):
        return f"is constant at {values[0]:g}, so it belongs under `parameters`"
    if distinct < LEAST_DISTINCT:
        return f"has only {distinct} different values, so it suits a `discrete` variable"
    return "counts the rows" if np.all(np.diff(values) == 1) else ""
