"""Reading an assessment's files, and keeping what the user should be told about them."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from gadus._support.ranges import span
from gadus._support.tables import without_blanks
from gadus.assess.settings import Settings
from gadus.errors import InputError
from gadus.readers import Table, read_table, read_tables


@dataclass
class Files:
    """The readers, set up as the settings say."""

    settings: Settings
    #: How the files were read, and what was left out.
    notes: list[str] = field(default_factory=list)
    #: Guesses that the user should check.
    warnings: list[str] = field(default_factory=list)

    def tables(self, path: Path) -> list[Table]:
        """Every table of a file, without blank rows and columns."""
        return [_trimmed(t) for t in read_tables(self.settings.root / path, **self._options)]

    def table(self, path: Path, is_catch: bool = False) -> Table:
        """A file's one table, in the same way. Its notes are kept."""
        table = read_table(self.settings.root / path, is_catch=is_catch, **self._options)
        if table.is_fleet:
            raise InputError(f"{path}: this is a tuning file. Give it to --survey.")
        self.notes += [f"{path.name}: {note}" for note in table.notes]
        return _trimmed(table)

    def in_years(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        """The rows that --years keeps."""
        if not self.settings.years:
            return table
        kept = table[table.index.isin(self.settings.years)]
        if len(dropped := table.index.difference(kept.index)):
            self.notes.append(f"{name}: {span(dropped)} left out by --years.")
        return kept

    @property
    def _options(self) -> dict[str, Any]:
        options = {name: getattr(self.settings, name) for name in ("decimal", "sheet", "encoding")}
        return options | {"changing_plus_group": self.settings.pool is not None}


def _trimmed(table: Table) -> Table:
    """A blank age between others stays. A blank last age takes its plus sign with it."""
    held = without_blanks(table.values)
    values = table.values.loc[held.index, held.columns[0] : held.columns[-1]]
    labelled = table.plus_group and held.columns[-1] == table.values.columns[-1]
    return replace(table, values=values, plus_group=labelled)
