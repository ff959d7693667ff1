"""Turning settings and their files into a stock and a model."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gadus._support.oldest_ages import must_be_pooled, starting_ages, usual_f_ages
from gadus._support.ranges import span
from gadus._support.tables import ByAge, by_year_and_age, pooled, spread
from gadus.assess.files import Files
from gadus.assess.folder import with_folder
from gadus.assess.settings import ADAPT_ONLY, STATE_SPACE_ONLY, Settings, flag
from gadus.assess.surveys import with_surveys
from gadus.biology import Biology
from gadus.errors import InputError
from gadus.fitting import Model
from gadus.models import Adapt, StateSpace
from gadus.stock import Stock

# The cells of the largest array that a run makes. At this size it needs about 3 GB.
MAX_SIZE = 20_000_000
_USUAL_M = 0.2


@dataclass(frozen=True)
class Inputs:
    """Everything that an assessment starts from."""

    #: The settings, with the folder's files and the defaults that depend on the data filled in.
    used: Settings
    stock: Stock
    model: Model
    #: The timing, ages and years of every survey in the files, by its name.
    surveys_found: dict[str, dict[str, Any]]
    #: How the files were read, and what was left out.
    notes: list[str]
    #: Guesses that the user should check.
    warnings: list[str]
    #: Whether nobody has said if the last age is a plus group, by setting, pooling or label.
    plus_group_assumed: bool

    @property
    def account(self) -> pd.DataFrame:
        """What became of each input."""
        rows = [("", "", "used", note) for note in self.notes]
        return pd.DataFrame(rows, columns=["input", "part", "status", "detail"])


def load(settings: Settings) -> Inputs:
    """Read and check every input, before any fitting."""
    notes: list[str] = []
    used = with_folder(settings, notes)
    if used.catch is None or not used.survey:
        raise InputError("Give --catch and --survey, or --folder, or --settings.")
    if settings.maturity and not (used.weights or used.stock_weights or used.catch_weights):
        raise InputError("--maturity is used only for spawning biomass: add --weights too.")
    _check_advice(used)
    files = Files(used, notes)
    stock, assumed = _catch(used.catch, files)
    m = _by_age(used.m or _USUAL_M, "M", stock, files)
    # The state-space model can start at an age that only a survey sees, if M reaches it.
    with_m = spread(m, stock.years, pd.RangeIndex(1)).columns[0]
    stock, found = with_surveys(stock, files, stock.ages[0] if used.model == "adapt" else with_m)
    stock, m = _with_biology(stock, m, files)
    stock = replace(stock, mean_f_ages=used.fbar, name=used.name or stock.name)

    years = len(stock.years)
    if used.retro is not None and used.retro > max(years - 3, 0):
        raise InputError(f"--retro {used.retro} leaves too few of the {years} years to fit.")
    retro = min(5, years // 3) if used.retro is None else used.retro
    used = replace(used, retro=retro, m=used.m or _USUAL_M)
    _check_size(stock, used)
    if used.model == "adapt":
        for name in STATE_SPACE_ONLY:
            if getattr(used, name) is not None:
                notes.append(f"{flag(name)} was not used: it is for the state-space model only.")
        return Inputs(used, stock, _adapt(stock, m, used), found, notes, files.warnings, assumed)
    if used.zeros != "drop":
        surveys = [replace(s, index=s.index.replace(0, used.zeros)) for s in stock.surveys]
        stock = replace(stock, surveys=surveys)
        notes.append(f"Any zero in a survey by age is replaced by {used.zeros:g}.")
    for name in ADAPT_ONLY:
        if getattr(used, name) != getattr(Settings, name):
            notes.append(f"{flag(name)} was not used: it is for ADAPT only.")
    model = _state_space(stock, m, used)
    return Inputs(used, stock, model, found, notes, files.warnings, assumed)


def _check_advice(settings: Settings) -> None:
    """Refuse half a harvest rule, and options for advice that the biology cannot support."""
    has_weights = settings.weights or settings.stock_weights or settings.catch_weights
    if settings.current_catch is not None and not has_weights:
        raise InputError("--current-catch is a weight: add --weights too.")
    target, limit, trigger = settings.target_f, settings.limit, settings.trigger
    if (target, limit, trigger) == (None, None, None):
        return
    if target is None or limit is None:
        raise InputError("A harvest rule needs both --target-f and --limit.")
    if trigger is None and limit == 0:
        raise InputError("With --limit 0, give --trigger too: by default it is twice the limit.")
    if trigger is not None and trigger <= limit:
        raise InputError(f"--trigger {trigger:g} must be above --limit {limit:g}.")
    if not (settings.maturity and has_weights):
        raise InputError("A harvest rule follows spawning biomass: give --maturity and --weights.")


def _catch(path: Path, files: Files) -> tuple[Stock, bool]:
    """The catch as a stock, and whether the meaning of its last age had to be assumed."""
    settings, years = files.settings, files.settings.years
    table = files.table(path, is_catch=True)
    if not (table.has_ages and table.has_years):
        raise InputError(f"{path}: the catch must be a table by year and age, not one series.")
    held = table.values.index
    if years and not (held[0] <= years[0] <= held[-1] and years[-1] <= held[-1] + 1):
        raise InputError(f"--years {span(years)} is not within the catch's {span(held)}.")
    catch = files.in_years(table.values, path.name)
    if not (catch > 0).any(axis=None):
        raise InputError(f"{path}: every catch is zero or missing.")
    plus_group = table.plus_group or settings.plus_group
    assumed = plus_group is None and settings.pool is None
    if plus_group is None and settings.folder and settings.model == "state-space":
        plus_group = True
        files.notes.append(
            f"Age {catch.columns[-1]} is taken as a plus group, as SAM takes the last age of such "
            "a set. If it is not one, add --no-plus-group."
        )
    table = replace(table, values=catch, plus_group=bool(plus_group))
    if change := table.plus_group_change:
        if settings.pool is None:
            raise must_be_pooled(f"{path}: the catch", starting_ages(catch))
        catch = table.ready_to_pool(settings.pool)
        files.notes.append(f"{path.name}: the plus group changes: {change}.")
    if plus_group is None and settings.pool is None:
        # Numbers fall with age, so a last age that outnumbers the one before holds older fish.
        likely = catch.iloc[:, -1].sum() > catch.iloc[:, -2:-1].sum().sum()
        (files.warnings if likely or settings.folder else files.notes).append(
            f"Age {catch.columns[-1]} is taken as a true age. If it holds all older fish too, "
            f"{'as seems likely, ' * bool(likely)}add --plus-group."
        )
    try:
        return Stock(catch, plus_group=table.plus_group), assumed
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _with_biology(stock: Stock, m: ByAge, files: Files) -> tuple[Stock, ByAge]:
    """The stock with its biology, pooled if that is wanted, and M to match."""
    settings = files.settings
    in_catch = settings.catch_weights or settings.weights
    in_sea = settings.stock_weights or settings.weights
    sources = {
        "weights": (in_catch, "weight"),
        "stock_weights": (None if in_sea == in_catch else in_sea, "weight"),
        "maturity": (settings.maturity, "maturity"),
        "f_before_spawning": (settings.f_before_spawning, "the share of F before spawning"),
        "m_before_spawning": (settings.m_before_spawning, "the share of M before spawning"),
    }
    for name, (source, words) in sources.items():
        if source is not None:
            value: Any = _by_age(source, words, stock, files)
            try:
                stock = replace(stock, **{name: value})
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
    if bool(in_catch) != bool(in_sea):
        files.notes.append("One set of weights serves for both the catch and the stock.")
    if not settings.maturity and (settings.f_before_spawning or settings.m_before_spawning):
        files.notes.append("The time of spawning was not used, as there is no --maturity.")

    if (age := settings.pool) is not None:
        unpooled, stock = stock, stock.with_plus_group(age)
        m = pooled(m, unpooled.catch.loc[:, age:])
        files.notes.append(
            f"Ages {span(unpooled.ages[unpooled.ages >= age])} are pooled as {age}+. Their "
            "biology is a mean, weighted by the catch."
        )
    by_year_and_age(m, stock.years, stock.ages, f"{settings.m}: M")
    biology = Biology.of(stock)
    for name, (source, words) in sources.items():
        values = getattr(biology, "catch_weights" if name == "weights" else name)
        if source and values is not None and (lacking := np.isnan(values[0])).any():
            raise InputError(
                f"{source}: {words} is missing{' or zero' * (words == 'weight')} in every year "
                f"at age {span(stock.ages[lacking])}."
            )
    return stock, m


def _by_age(source: float | Path, name: str, stock: Stock, files: Files) -> ByAge:
    """A number, or a file's values if they cover the catch's years and ages."""
    if not isinstance(source, Path):
        return source
    table = files.table(source)
    values = table.values
    if not table.has_ages:
        if name in ("weight", "maturity"):
            raise InputError(f"{source}: {name} must be given by age.")
        values = pd.DataFrame(dict.fromkeys(stock.ages, values.iloc[:, 0]))
    # A file may stop at the age of a new plus group, if it was made for one.
    ages = stock.ages[stock.ages <= values.columns[-1]]
    needed = ages if values.columns[-1] == files.settings.pool else stock.ages
    axes = {"age": (values.columns, stock.ages, needed)}
    if table.has_years:
        axes["year"] = values.index, stock.years, stock.catch.dropna(how="all").index
    for kind, (held, caught, needed) in axes.items():
        if len(absent := needed.difference(held)):
            raise InputError(
                f"{source}: {name} lacks {kind} {span(absent)}; it must cover {span(needed)}."
            )
        if len(unused := held.difference(caught)) and files.settings.model == "adapt":
            files.notes.append(
                f"{source.name}: {kind} {span(unused)} not used, as not in the catch."
            )
    return values if table.has_years else values.iloc[0]


def _check_size(stock: Stock, settings: Settings) -> None:
    observations = sum(int(survey.index.count().sum()) for survey in stock.surveys)
    parameters = len(stock.ages) + sum(survey.index.shape[1] for survey in stock.surveys)
    if settings.model == "adapt":
        cells, copies = stock.catch.size, max(parameters, settings.bootstrap)
    else:  # each year has a block of second derivatives in its N and F
        cells, copies = len(stock.years) * (2 * len(stock.ages)) ** 2, parameters
    if max(cells, observations) * copies > MAX_SIZE:
        raise InputError(
            f"Too large: {len(stock.years)} years, {len(stock.ages)} ages and {observations:,} "
            f"survey values, with {copies:,} parameters or bootstrap refits, would need arrays of "
            f"over {MAX_SIZE:,} numbers. Use fewer --years, surveys or --bootstrap refits, or "
            "--pool the oldest ages."
        )


def _adapt(stock: Stock, m: ByAge, settings: Any) -> Adapt:
    return Adapt(
        oldest_f_ages=settings.oldest_f or usual_f_ages(stock.ages, stock.plus_group).tolist(),
        natural_mortality=m,
        catch_equation=settings.catch_equation,
        errors=settings.errors,
        variance="unbiased",  # with RSS / n, the intervals of a short series are too narrow
        zeros=settings.zeros,
        zero_catch=settings.zero_catch or float(stock.catch[stock.catch > 0].min(axis=None)) / 2,
    )


def _state_space(stock: Stock, m: ByAge, settings: Settings) -> StateSpace:
    for name in STATE_SPACE_ONLY:
        if (age := getattr(settings, name)) is not None and age > stock.ages[-1]:
            raise InputError(f"{flag(name)} {age} is beyond the last age, {stock.ages[-1]}.")
    return StateSpace(
        natural_mortality=m,
        year_effects=settings.errors == "correlated",
        f_flat_from=settings.f_flat_from,
        q_flat_from=settings.q_flat_from,
    )
