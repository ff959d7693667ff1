"""From a path to tables: choose the reader by what the file holds, not by its extension."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from gadus.errors import InputError
from gadus.readers._delimited import split_rows
from gadus.readers._files import decode, read_bytes
from gadus.readers._layout import read_layout
from gadus.readers._lowestoft import read_lowestoft
from gadus.readers._table import Table
from gadus.readers._words import listed, one_line, printable
from gadus.readers._xlsx import sheet_rows


def read_tables(
    path: str | PathLike[str],
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> list[Table]:
    """Read a file: one table, or one for each fleet of a tuning file.

    The options are needed only where the file leaves a doubt. `decimal` is the decimal mark, "."
    or ","; `sheet` names a workbook's sheet; `encoding` names a text file's code page.
    """
    path = Path(path)
    try:
        return _read(path, decimal, sheet, encoding)
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from None


def read_table(
    path: str | PathLike[str],
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a file that holds exactly one table. The options are those of `read_tables`."""
    tables = read_tables(path, decimal=decimal, sheet=sheet, encoding=encoding)
    if len(tables) > 1:
        raise InputError(
            f"{printable(str(path))}: holds {len(tables)} fleets "
            f"({listed(table.name for table in tables)}) where one table is expected. "
            "Give a file with one table, or use read_tables to get them all."
        )
    return tables[0]


def _read(path: Path, decimal: str | None, sheet: str | None, encoding: str | None) -> list[Table]:
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}.")
    data = read_bytes(path)
    name = one_line(path.stem)
    notes: list[str] = []
    if data.startswith(b"PK\x03\x04"):
        if encoding is not None:
            notes.append("The encoding was not used: a workbook states its own.")
        tables = read_layout(sheet_rows(data, sheet, notes), name, decimal, point_is_usual=False)
    else:
        if sheet is not None:
            notes.append("The sheet name was not used: the file is not a workbook.")
        lines = decode(data, encoding, notes)
        tables = read_lowestoft(lines, name, decimal)
        if not tables:
            rows, separator = split_rows(lines)
            tables = read_layout(rows, name, decimal, point_is_usual=separator == ",")
    return [replace(table, notes=(*notes, *table.notes)) for table in tables]
