"""A table of bridges, read as variants of a study."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from spanrisk.errors import InputError, quoted, suggest
from spanrisk.sheets import Column, Sheet, read_sheet
from spanrisk.units import Quantity, read_quantity, read_unit
from spanrisk_orchestration.study import StudyFile
from spanrisk_orchestration.variants import Variant, varied
from spanrisk_orchestration.yaml_source import Source, read_yaml

MAX_ROWS = 100_000
_NOTES = ("note", "notes", "comment", "comments")


@dataclass(frozen=True)
class _Target:
    column: Column
    path: str
    usual: Quantity | None
    """One of the unit that the study gives this value in."""


def read_variants(path: Path, source: Source) -> list[Variant]:
    """A fault in the header stops all. A fault in a row stays with that row."""
    sheet = read_sheet(path, key="name")
    names = sheet.find("name")
    if not names or not 0 < len(sheet.lines) <= MAX_ROWS:
        raise sheet.error(f"there are {len(sheet.lines):,} bridges", f"List from 1 to {MAX_ROWS:,}, one in each row.")
    settings = [c for c in sheet.columns if c is not names and c.header and c.header.lower() not in _NOTES]
    targets = [_target(sheet, column, source) for column in settings]
    for twice, count in Counter(target.path for target in targets).items():
        if count > 1:
            raise sheet.error(f"two columns set {quoted(twice)}", "Keep one.")
    labels = [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in names.cells]
    uses = Counter(labels)
    return [_variant(sheet, row, label, uses[label], targets) for row, label in enumerate(labels)]


def _target(sheet: Sheet, column: Column, source: Source) -> _Target:
    parameters = source.data.get("parameters") or {}
    whole = source.path_of(next((n for n in parameters if n.lower() == column.header.lower()), column.header))
    # The end of rho_s, or of model.spans[0], only looks like a unit.
    is_path = re.search(r"\[\d+\]$", column.header) or value_at(source, whole) is not None
    if is_path and column.name != column.header:
        column = replace(column, name=column.header, unit="")
    alike = [name for name in parameters if name.lower() == column.name.lower()]
    path = source.path_of(alike[0] if len(alike) == 1 else column.name)
    try:
        if path in (source.data.get("variables") or {}):
            raise InputError("this is a random variable", f"Name one of its settings, as in variables.{path}.mean.")
        if "." not in path and path not in StudyFile.model_fields:
            remedy = f"{suggest(path, parameters)} A column may also be a dotted path, or `notes`."
            raise InputError("the study has no such parameter", remedy)
        varied(source, {path: 0}, "")
    except InputError as error:
        raise sheet.error(f"column {quoted(column.header)}: {error.cause}", error.remedy) from None
    usual, given = _unit_of(value_at(source, path)), sheet.unit(column)
    if usual and column.unit and given.dimension != usual.dimension:
        cause = f"the unit of column {quoted(column.header)} does not convert to {usual.dimension}"
        raise sheet.error(cause, "Use a unit like that of the study's own value.")
    return _Target(column, path, usual)


def value_at(source: Source, path: str) -> Any:
    value = source.data
    for key in re.sub(r"\[(\d+)\]", r".\1", path).split("."):
        if isinstance(value, list):
            value = {str(index): item for index, item in enumerate(value)}
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _unit_of(value: object) -> Quantity | None:
    try:
        if isinstance(value, str) and (quantity := read_quantity(value)) and quantity.dimension:
            return read_unit(re.sub(r"^[-+−\d. ]+([eE][-+]?\d+)?", "", value.strip()))
    except InputError:  # the study's own reading reports it, with its line
        pass
    return None


def _variant(sheet: Sheet, row: int, name: str, uses: int, targets: list[_Target]) -> Variant:
    place = f"{sheet.path}, row {sheet.lines[row]}"
    values, warnings = {}, []
    try:
        if not name or uses > 1:
            cause = f"{uses} rows are named {quoted(name)}" if name else "the name is missing"
            raise sheet.error(cause, "Give each row a name of its own.", row)
        if any(column.cells[row] != "" for column in sheet.columns if not column.header):
            remedy = "Name every column. If commas separate the columns, write decimals with a point."
            raise sheet.error("a value has no header above it", remedy, row)
        for target in targets:
            if target.column.cells[row] == "":
                warnings.append(f"{quoted(target.column.header)} is empty, so the study's own value was used.")
            else:
                values[target.path] = _cell(sheet, target, row, place)
    except InputError as error:
        return Variant(name or f"row {sheet.lines[row]}", values, place, error)
    return Variant(name, values, place, warnings=warnings)


def _cell(sheet: Sheet, target: _Target, row: int, place: str) -> object:
    column, cell = target.column, target.column.cells[row]
    if isinstance(cell, str) and not column.unit and not re.fullmatch(r"[-+]?[\d.,' ]+([eE][-+]?\d+)?", cell):
        return read_yaml(cell, place).data if cell[0] in "[{" or cell.lower() in ("true", "false") else cell
    number = float(replace(sheet, lines=(sheet.lines[row],)).numbers(replace(column, cells=(cell,)))[0])
    if column.unit:
        return f"{number:.15g} {column.unit}"
    if target.usual and target.usual.value != 1:
        cause = f"column {quoted(column.header)} has no unit, and the study does not give that value in SI"
        raise sheet.error(cause, f"Put the unit in the header, as in '{column.name} [unit]'.", row)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
