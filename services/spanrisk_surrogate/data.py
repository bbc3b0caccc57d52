"""Training data from the user's own table, or from a stored dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from spanrisk.errors import InputError, quoted, suggest, within
from spanrisk.model import Table
from spanrisk.problem import check_name
from spanrisk.settings import Custom, Document
from spanrisk.sheets import Column, Sheet, read_sheet
from spanrisk.units import dimension_of
from spanrisk.values import Scope

MAX_VALUES = 4_000_000


@dataclass(frozen=True)
class Data:
    """Columns in SI. A file's columns are read only once it is known which are wanted."""

    columns: Mapping[str, Sequence[float]]
    units: Mapping[str, str]
    sheet: Sheet | None = None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.sheet.columns] if self.sheet else list(self.columns)

    def narrowed(self, names: Sequence[str], scope: Scope) -> "Data":
        columns, units = {}, {}
        for name in names:
            check_name(name)
            if not self.sheet and name in self.columns:
                columns[name], units[name] = self.columns[name], self.units.get(name, "")
            elif self.sheet and (column := self.sheet.find(name)):
                columns[name], units[name] = _measured(self.sheet, column, str(scope.dimensions.get(name) or ""))
            else:
                raise InputError(f"the table has no column {quoted(name)}", suggest(name, self.names))
        if sum(map(len, columns.values())) > MAX_VALUES:
            raise InputError(f"the table holds more than the limit of {MAX_VALUES:,} values", "Use fewer rows.")
        return Data(columns, units)

    def table(self) -> Table:
        numbers = {name: np.array(column, dtype=float) for name, column in self.columns.items()}
        return Table(len(next(iter(numbers.values()))), numbers)


def _measured(sheet: Sheet, column: Column, unit: str) -> tuple[list[float], str]:
    if unit and dimension_of(unit) != dimension_of("ratio"):
        return sheet.measured(column, unit).tolist(), unit
    given = sheet.unit(column)
    return (sheet.numbers(column) * given.value).tolist(), str(given.dimension or "")


def _read_data(raw: object, scope: Scope) -> Data | str:
    if isinstance(raw, str):
        return raw
    if isinstance(raw, dict) and set(raw) == {"file"} and isinstance(raw["file"], str):
        if scope.folder is None:
            raise InputError("a service reads no files", "Send the table's `columns`.")
        with within("file"):
            return Data({}, {}, read_sheet(scope.folder / raw["file"]))
    if isinstance(raw, dict) and "columns" in raw and set(raw) <= {"columns", "units"}:
        try:
            columns = np.array(list(raw["columns"].values()), dtype=float)
            units = {name: str(unit) for name, unit in raw.get("units", {}).items()}
        except (AttributeError, TypeError, ValueError):
            columns = np.zeros(0)
        if columns.ndim == 2:
            return Data(dict(zip(raw["columns"], columns.tolist(), strict=True)), units)
        raise InputError("the columns are not lists of numbers of one length", field=("columns",))
    raise InputError("this is not a source of data", "Give {file: runs.csv}, an analysis's name or a dataset's key.")


def _written(data: Data | str) -> Document | str:
    return data if isinstance(data, str) else {"columns": data.columns, "units": data.units}


DataSource = Annotated[Data | str, Custom(_read_data, _written, {"type": ["object", "string"]})]


def require_complete(table: Table, names: Sequence[str]) -> None:
    for name in names:
        if name not in table.numbers:
            raise InputError(f"the data have no column {quoted(name)}", suggest(name, table.numbers), ("data",))
        if len(rows := np.flatnonzero(~np.isfinite(table.numbers[name].reshape(table.rows, -1)[:, 0]))):
            cause = f"{quoted(name)} has no value in {len(rows):,} rows of the data, the first being row {rows[0] + 1}"
            raise InputError(cause, "Fill them in, or remove those rows.", ("data",))
