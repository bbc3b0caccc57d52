"""The one reader for users' tables: CSV, plain text or xlsx, as people and spreadsheets save them."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spanrisk.arrays import Floats
from spanrisk.errors import InputError, quoted
from spanrisk.textfiles import decode, read_bytes
from spanrisk.units import Quantity, dimension_of, read_unit, usual_case

MAX_BYTES = 256 * 2**20
_NUMERIC = re.compile(r"[-+]?[\d.,' ]*\d[.,]?(?:[eE][-+]?\d+)?")
_POINT = re.compile(r"[-+]?(?:(?:[1-9]\d{0,2}(?:[,' ]\d{3})+|\d+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_SWAP_MARKS = str.maketrans(".,", ",.")
_Cell = str | float
_Row = tuple[int, list[_Cell]]


@dataclass(frozen=True)
class Column:
    header: str
    name: str
    """The header without its unit."""
    unit: str
    cells: tuple[_Cell, ...]


@dataclass(frozen=True)
class Sheet:
    path: Path
    columns: tuple[Column, ...]
    lines: tuple[int, ...]
    """Where each row is in the file."""
    decimal_mark: str
    """Empty if nothing in the file tells."""

    def error(self, cause: str, remedy: str = "", row: int | None = None) -> InputError:
        return InputError(f"{self.path}{'' if row is None else f', row {self.lines[row]}'}: {cause}", remedy)

    def find(self, *names: str) -> Column | None:
        """The column with one of these names, whatever its case, spaces and underscores."""
        wanted = {_folded(name) for name in names}
        found = [column for column in self.columns if column.name in names or column.header in names] or [
            column for column in self.columns if {_folded(column.name), _folded(column.header)} & wanted
        ]
        if len(found) > 1:
            raise self.error(
                f"both {quoted(found[0].header)} and {quoted(found[1].header)} could be meant", "Keep one."
            )
        return found[0] if found else None

    def unit(self, column: Column) -> Quantity:
        try:
            return read_unit(column.unit) if column.unit else Quantity(1.0)
        except InputError as error:
            raise self.error(f"column {quoted(column.header)}: {error.cause}", error.remedy) from None

    def numbers(self, column: Column, *, blanks: bool = False) -> Floats:
        """The column as written, without its unit. With `blanks`, an empty cell is NaN instead of an error."""
        return np.array([self._number(column, row, blanks) for row in range(len(self.lines))])

    def measured(self, column: Column, example: str, *, blanks: bool = False) -> Floats:
        """The column in SI. Its header must give a unit of the same dimension as `example`."""
        remedy = f"Put the unit in the header, as in '{column.name} [{example}]'."
        if not column.unit:
            raise self.error(f"column {quoted(column.header)} has no unit", remedy)
        if self.unit(column).dimension != dimension_of(example):
            raise self.error(f"the unit of column {quoted(column.header)} does not convert to {example}", remedy)
        return self.numbers(column, blanks=blanks) * self.unit(column).value

    def _number(self, column: Column, row: int, blanks: bool) -> float:
        cell = column.cells[row]
        if isinstance(cell, float):
            return cell
        if not cell:
            if blanks:
                return np.nan
            raise self.error(f"column {quoted(column.header)} has no value", "Fill it in or delete the row.", row)
        readings = _readings(cell)
        if self.decimal_mark in readings:
            return readings[self.decimal_mark]
        if not self.decimal_mark and len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if readings:
            raise self.error(
                f"{quoted(cell)} is ambiguous: its mark may set off decimals or thousands",
                "Use one decimal mark throughout, and no thousands separator.",
                row,
            )
        raise self.error(f"{quoted(cell)} in column {quoted(column.header)} is not a number", "Correct it.", row)


def read_sheet(path: Path, key: str = "") -> Sheet:
    """With `key`, the header is the row that names that column, and the rows under it may hold anything."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PK\x03\x04"):
        delimiter, rows = ";", _workbook_rows(data, path, key)
    else:
        delimiter, rows = _text_rows(data, path, key)
    start = _under_key(rows, key) if key else _first_data_row(rows)
    if start is None and key:
        raise InputError(f"{path} has no column {quoted(key)}", "Add one, with its header in the first row.")
    if start is None:
        raise InputError(f"{path} has no header with rows of numbers under it", "Name each column in a first row.")
    (_, headers), body = rows[start - 1], rows[start:]
    units: list[_Cell] = []
    if start > 1 and all(_is_unit(str(cell).strip("[]()")) or cell in ("", "-", "[-]") for cell in headers):
        above = rows[start - 2][1]
        if len(above) >= len(headers) and all(above[i] for i, unit in enumerate(headers) if unit):
            headers, units = above, headers
    if key:  # the caller judges a row that is too long
        headers = headers + [""] * (max((len(cells) for _, cells in body), default=0) - len(headers))
    for line, cells in body:
        if len(cells) > len(headers):
            raise InputError(
                f"{path}, row {line}: there are {len(cells)} values under {len(headers)} headers",
                "Name every column. If commas separate the columns, write decimals with a point.",
            )
    columns = []
    for index, header in enumerate(map(str, headers)):
        name, unit = _name_and_unit(header)
        if index < len(units):
            own = unit and not (key and units[index])
            name, unit = (name, unit) if own else (header, _recased(str(units[index]).strip("[]()")))
        content = tuple(cells[index] if index < len(cells) else "" for _, cells in body)
        if header or any(cell != "" for cell in content):
            columns.append(Column(header, name, "" if unit == "-" else unit, content))
    return Sheet(path, tuple(columns), tuple(line for line, _ in body), _decimal_mark(columns, delimiter))


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def _readings(cell: str) -> dict[str, float]:
    """What the cell means under each decimal mark that it can have."""
    forms = {".": cell, ",": cell.translate(_SWAP_MARKS)}
    numbers = {mark: float(re.sub("[,' ]", "", form)) for mark, form in forms.items() if _POINT.fullmatch(form)}
    return {mark: number for mark, number in numbers.items() if np.isfinite(number)}


def _decimal_mark(columns: Sequence[Column], delimiter: str) -> str:
    # Text columns are left out, so that a note such as "1.2" does not speak for the numbers.
    numeric = (c.cells for c in columns if all(cell == "" or _is_number(cell) for cell in c.cells))
    cells = {cell for cells in numeric for cell in cells if isinstance(cell, str) and re.search("[.,]", cell)}
    certain = {next(iter(readings)) for readings in map(_readings, cells) if len(readings) == 1}
    if len(certain) == 1:
        return certain.pop()
    # Semicolons come from locales with a decimal comma, in which 1.500 may well be fifteen hundred.
    return "." if not certain and delimiter != ";" and not any("," in cell for cell in cells) else ""


def _is_number(cell: _Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMERIC.fullmatch(cell))


def _is_unit(text: str) -> bool:
    try:
        read_unit(text)
    except InputError:
        return False
    return True


def _name_and_unit(header: str) -> tuple[str, str]:
    if bracketed := re.fullmatch(r"(.+?)[\s_]*[\[(]\s*(.*?)\s*[\])]", header):
        return bracketed[1], _recased(bracketed[2])
    suffixed = re.fullmatch(r"(.{2,}?)(?:\s+in\s+|\s*/\s*|,\s*|[\s_]+)([^\s_]+)", header)
    return (suffixed[1], _recased(suffixed[2])) if suffixed and _is_unit(_recased(suffixed[2])) else (header, "")


def _recased(unit: str) -> str:
    return unit if _is_unit(unit) else usual_case(unit)


def _first_data_row(rows: Sequence[_Row]) -> int | None:
    """The first row with a number that follows a row of text as wide as the table."""
    widths = [len(cells) for _, cells in rows[:200] if any(map(_is_number, cells))]
    if not widths:
        return None
    width = min(2, max(widths, key=widths.count))
    for index in range(1, min(len(rows), 200)):
        above, cells = rows[index - 1][1], rows[index][1]
        is_header = len(above) >= max(width, len(cells) - 1) and not any(map(_is_number, above))
        # A title block can hold a pair such as "Span; 12", but the true header then follows it.
        titled = any(len(later) >= width and not any(map(_is_number, later)) for _, later in rows[index : index + 3])
        if is_header and any(map(_is_number, cells)) and not (titled and index < len(rows) - 3 and len(cells) <= 2):
            return index
    return next((index for index in range(1, len(rows)) if not any(map(_is_number, rows[index - 1][1]))), None)


def _under_key(rows: Sequence[_Row], key: str) -> int | None:
    """The first row after the header that holds the key, and after its row of units."""
    for index, (_, cells) in enumerate(rows[:200], 1):
        if key in (names := [_folded(str(cell)) for cell in cells]):
            below = [str(cell).strip("[]()-") for cell in rows[index][1]] if index < len(rows) else ["?"]
            unnamed = not any(below[names.index(key) :][:1])
            return index + (unnamed and all(not cell or (_is_unit(cell) and not _is_number(cell)) for cell in below))
    return None


def _tidy(rows: Sequence[tuple[int, Sequence[_Cell]]]) -> list[_Row]:
    tidied = []
    for line, raw in rows:
        cells = [c if isinstance(c, float) else " ".join(re.sub("[\u200b\ufeff]", "", c).split()) for c in raw]
        cells = [c if isinstance(c, float) else c.replace("−", "-").replace("’", "'") for c in cells]
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not (str(cells[0]).startswith(("#", "```")) and len(cells) == 1):
            tidied.append((line, cells))
    return tidied


def _split(lines: list[str], delimiter: str) -> list[_Row]:
    if delimiter == " ":  # a unit in brackets stays with its name
        return _tidy([(n, re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?|\S+", s)) for n, s in enumerate(lines, 1)])
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    return _tidy([(reader.line_num, cells) for cells in reader])


def _text_rows(data: bytes, path: Path, key: str) -> tuple[str, list[_Row]]:
    lines = decode(data, path).split("\n")

    def fit(delimiter: str) -> tuple[int, int, bool]:
        """The numbers that it gives in several columns, those that it gives at all, and whether all have a header."""
        rows = _split(lines[:200], delimiter)
        start = _first_data_row(rows)
        if start is None:
            return 0, 0, False
        body, width = rows[start:], len(rows[start - 1][1])
        numbers, widest = sum(sum(map(_is_number, cells)) for _, cells in body), max(len(cells) for _, cells in body)
        return numbers if min(width, widest) > 1 else 0, numbers if widest <= width else 0, widest <= width

    try:
        # A semicolon or a tab between numbers is a delimiter. A comma or a space may be part of a number.
        tail = "\n".join([line for line in lines[:200] if re.search(r"\d", line)][-3:])
        sure = [mark for mark in ";\t|" if tail.count(mark) >= max(1, tail.count("\n")) and fit(mark)[0]]
        keyed = [mark for mark in ";\t|," if key and _under_key(_split(lines[:200], mark), key)]
        delimiter = max(keyed or sure or (";", ",", " "), key=fit)
        rows = _split(lines, delimiter)
    except csv.Error as error:
        raise InputError(f"cannot read {path} as a table: {error}", "Check its quotation marks.") from None
    single = all(len(cells) == 1 for _, cells in rows)
    return " " if single else delimiter, rows


def _workbook_rows(data: bytes, path: Path, key: str) -> list[_Row]:
    import openpyxl

    def content(cell: object) -> _Cell:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        return "" if cell is None else str(cell)

    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {
            sheet.title: _tidy([(n, [content(c) for c in row]) for n, row in enumerate(sheet.values, 1)])
            for sheet in book.worksheets
        }
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError) as error:
        raise InputError(f"cannot read {path} as a workbook: {error}", "Save it as xlsx or CSV.") from None
    tables = {t: rows for t, rows in sheets.items() if (_under_key(rows, key) if key else _first_data_row(rows))}
    if len(tables) > 1:
        raise InputError(f"{path} has tables on several sheets: {', '.join(tables)}", "Keep only the one to use.")
    return next(iter(tables.values()), [])
