"""Turning the command's files and options into a stock and a model."""

from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from gadus._tables import by_year_and_age, first_cell, span
from gadus.errors import InputError
from gadus.models import Adapt
from gadus.readers import Table, read_table, read_tables
from gadus.stock import Stock, Survey

# Years × ages × (parameters, or bootstrap replicates). At this size a run needs about 3 GB.
MAX_SIZE = 20_000_000


@dataclass(frozen=True)
class Inputs:
    """Everything that an assessment starts from."""

    stock: Stock
    model: Adapt
    weights: pd.DataFrame | None
    maturity: pd.DataFrame | None
    #: How the files were read, and what was left out.
    notes: list[str]
    #: Guesses that the user should check.
    warnings: list[str]


def load(options: Namespace) -> Inputs:
    """Read and check every input, before any fitting."""
    return _Loader(options).load()


class _Loader:
    def __init__(self, options: Namespace) -> None:
        self.options = options
        self.reading = {name: getattr(options, name) for name in ("decimal", "sheet", "encoding")}
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def load(self) -> Inputs:
        options = self.options
        if options.maturity and not options.weights:
            raise InputError("--maturity is used only for spawning biomass: add --weights too.")
        stock = self._catch()
        stock = replace(stock, surveys=self._surveys(stock))
        parameters = len(stock.ages) + sum(s.index.shape[1] for s in stock.surveys)
        if stock.catch.size * max(parameters, options.bootstrap) > MAX_SIZE:
            raise InputError(
                f"Too large: years × ages × parameters (or bootstrap replicates) is over "
                f"{MAX_SIZE:,}. Use fewer --years, surveys or --bootstrap replicates."
            )
        m = self._biology(options.m, "M", stock) if isinstance(options.m, Path) else options.m
        weights = self._biology(options.weights, "weight", stock) if options.weights else None
        maturity = self._biology(options.maturity, "maturity", stock) if options.maturity else None
        if maturity is not None and (over := (maturity > 1).to_numpy()).any():
            raise InputError(
                f"{options.maturity}: maturity is a proportion from 0 to 1, but is above 1 in "
                f"{first_cell(maturity, over)}."
            )
        smallest = stock.catch[stock.catch > 0].min(axis=None)
        if pd.isna(smallest):
            raise InputError(f"{options.catch}: every catch is zero.")
        true_ages = stock.ages[: len(stock.ages) - stock.plus_group]
        model = Adapt(
            oldest_f_ages=options.oldest_f or true_ages[:-1][-3:].tolist(),
            natural_mortality=m,
            catch_equation=options.catch_equation,
            errors=options.errors,
            zeros=options.zeros,
            zero_catch=options.zero_catch or float(smallest) / 2,
        )
        return Inputs(stock, model, weights, maturity, self.notes, self.warnings)

    def _one_table(self, path: Path) -> Table:
        table = read_table(path, **self.reading)
        if table.is_fleet:
            raise InputError(f"{path}: this is a tuning file. Give it to --survey.")
        self.notes += [f"{path.name}: {note}" for note in table.notes]
        return table

    def _in_years(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        if not self.options.years:
            return table
        kept = table[table.index.isin(self.options.years)]
        if len(dropped := table.index.difference(kept.index)):
            self.notes.append(f"{name}: {span(dropped)} left out by --years.")
        return kept

    def _catch(self) -> Stock:
        path, years = self.options.catch, self.options.years
        table = self._one_table(path)
        if not (table.has_ages and table.has_years):
            raise InputError(f"{path}: the catch must be a table by year and age, not one series.")
        held = table.values.index
        if years and not (held[0] <= years[0] <= held[-1] and years[-1] <= held[-1] + 1):
            raise InputError(f"--years {span(years)} is not within the catch's {span(held)}.")
        plus_group = table.plus_group or self.options.plus_group
        if not plus_group:
            self.notes.append(
                f"Age {table.values.columns[-1]} is taken as a true age. If it holds all older "
                "fish too, add --plus-group."
            )
        try:
            return Stock(self._in_years(table.values, path.name), plus_group=plus_group)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _surveys(self, stock: Stock) -> list[Survey]:
        paths, timings = self.options.survey, self.options.timing or [None]
        if len(timings) not in (1, len(paths)):
            raise InputError("Give --timing once for all surveys, or once for each --survey file.")
        surveys: list[Survey] = []
        for path, timing in zip(paths, timings * len(paths), strict=False):
            tables = read_tables(path, **self.reading)
            if not any(table.has_ages and table.has_years for table in tables):
                raise InputError(
                    f"{path}: this is a one-column index, with no ages. ADAPT needs a survey by "
                    "year and age."
                )
            for table in tables:
                name = table.name
                while name in [survey.name for survey in surveys]:
                    name += " (another)"
                self.notes += [f"{path.name}, {name}: {note}" for note in table.notes]
                if survey := self._survey(table, name, timing, stock):
                    if any(survey.index.equals(other.index) for other in surveys):
                        raise InputError(f"{path}: survey {name!r} is given twice. Remove one.")
                    surveys.append(survey)
        if not surveys:
            raise InputError(
                f"No survey has values in the catch's years {span(stock.years)} and ages "
                f"{span(stock.ages)}. Check the labels in {', '.join(map(str, paths))}."
            )
        if all(survey.index.shape[1] == 1 for survey in surveys) and len(surveys) == 1:
            raise InputError(
                f"Survey {surveys[0].name!r} is a one-column index, which cannot tune ADAPT by "
                "itself. Add a survey of several ages."
            )
        return surveys

    def _survey(self, table: Table, name: str, timing: object, stock: Stock) -> Survey | None:
        if not table.has_ages:
            self.warnings.append(f"Survey {name!r} was not used: it is an index with no ages.")
            return None
        index = self._in_years(table.values, name)
        overlap = index.loc[stock.years[0] : stock.years[-1], stock.ages[0] : stock.ages[-1]]
        if not (overlap > 0).any(axis=None):
            self.warnings.append(
                f"Survey {name!r} was not used: it has no values in the catch's years and ages."
            )
            return None
        if timing is None and table.timing is None:
            self.warnings.append(f"Survey {name!r} is assumed to be at mid-year. Set --timing.")
        elif timing is not None and table.timing is not None:
            self.notes.append(f"Survey {name!r}: --timing replaces the timing in its file.")
        if index.shape[1] == 1 and not table.is_fleet:
            self.warnings.append(
                f"Survey {name!r} is taken as an index of age {index.columns[0]} alone. If it is "
                "a total over ages, leave it out."
            )
        when = sum(table.timing or (0, 1)) / 2 if timing is None else timing
        assert when == "mean" or isinstance(when, float)
        return Survey(index, "mean" if when == "mean" else when, name, table.plus_group)

    def _biology(self, path: Path, name: str, stock: Stock) -> pd.DataFrame:
        table = self._one_table(path)
        values = table.values
        if not table.has_ages:
            if name != "M":
                raise InputError(f"{path}: {name} must be given by age.")
            values = pd.DataFrame(dict.fromkeys(stock.ages, values.iloc[:, 0]))
        by_age = values if table.has_years else values.iloc[0]
        full = by_year_and_age(by_age, stock.years, stock.ages, f"{path}: {name}")
        unused = {"age": values.columns.difference(stock.ages)}
        if table.has_years:
            unused["year"] = values.index.difference(stock.years)
        for kind, labels in unused.items():
            if len(labels):
                self.notes.append(
                    f"{path.name}: {kind} {span(labels)} not used, as not in the catch."
                )
        return pd.DataFrame(full, stock.years, stock.ages)
