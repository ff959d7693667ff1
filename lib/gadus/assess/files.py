"""Reading an assessment's files, and entering each in the account."""

import warnings
import zipfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gadus._support.tables import without_blanks
from gadus.assess.account import Account, Reach, Source
from gadus.assess.folder import DISCARDS, catch_named
from gadus.assess.settings import Settings
from gadus.errors import InputError
from gadus.readers import Table, read_table, read_tables, split_sheet
from gadus.readers._words import Skipped, SkippedCatch, printable, quoted


@dataclass
class Files:
    """The readers, set up as the settings say."""

    settings: Settings
    account: Account = field(default_factory=Account)

    def tables(self, path: Path) -> list[Table]:
        """Every table of a file, without blank columns at its edges."""
        return [_trimmed(t) for t in read_tables(self.settings.root / path, **self._options)]

    def table(self, path: Path, is_catch: bool = False) -> Table:
        """A file's one table, in the same way."""
        table = read_table(self.settings.root / path, is_catch=is_catch, **self._options)
        if table.is_fleet:
            raise InputError(f"{path}: this is a tuning file. Give it to --survey.")
        return _trimmed(table)

    def enter(self, label: str, table: Table, kind: str, purpose: str, name: str = "") -> Source:
        """Put a table in the account, with what its reader skipped or interpreted."""
        source = Source(printable(label), table.values, kind, purpose, name)
        self.account.sources.append(source)
        for note in table.notes:
            if isinstance(note, Skipped):
                is_serious = isinstance(note, SkippedCatch) and kind == "catch"
                reach: Reach = "warning" if is_serious else "note"
                self.account.unused(source.label, str(note), "some of the file", reach)
            else:
                self.account.used(source.label, note)
        if name and self.settings.years:
            source.withhold(~np.isin(source.years, self.settings.years), "Left out by --years.")
        return source

    def enter_other_sheets(self) -> None:
        """Name the sheets that were not read, of each workbook from which some were chosen."""
        read: dict[Path, set[str]] = {}
        for path in self.settings._files():
            book, sheet = split_sheet(self.settings.root / path)
            if (sheet := sheet or self.settings.sheet) and zipfile.is_zipfile(book):
                read.setdefault(book, set()).add(sheet.strip().casefold())
        for book, chosen in read.items():
            for sheet in _sheet_names(book):
                if sheet.strip().casefold() not in chosen:
                    why, part = "No option names it.", f"sheet {quoted(sheet)}"
                    is_serious = catch_named(sheet) == DISCARDS
                    why += " If the catch leaves out discards, add them to it." * is_serious
                    reach: Reach = "warning" if is_serious else "note"
                    self.account.unused(printable(book.name), why, part, reach)

    @property
    def _options(self) -> dict[str, Any]:
        options = {name: getattr(self.settings, name) for name in ("decimal", "sheet", "encoding")}
        return options | {"changing_plus_group": self.settings.pool is not None}


def _sheet_names(book: Path) -> list[str]:
    import openpyxl  # Slow to import, and most files are text.

    with book.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        return openpyxl.load_workbook(stream, read_only=True).sheetnames


def _trimmed(table: Table) -> Table:
    """A blank age between others stays. A blank last age takes its plus sign with it."""
    ages = without_blanks(table.values).columns
    labelled = bool(table.plus_group and ages[-1] == table.values.columns[-1])
    return replace(table, values=table.values.loc[:, ages[0] : ages[-1]], plus_group=labelled)
