"""Turning settings and their files into a stock and a model."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gadus._support.notes import LeftOut, ZeroHandled
from gadus._support.oldest_ages import must_be_pooled, starting_ages, usual_f_ages
from gadus._support.ranges import span
from gadus._support.tables import ByAge, by_year_and_age, cells, pooled, spread
from gadus.assess.account import ASSUMED, Account, Entry, Source, as_table
from gadus.assess.files import Files
from gadus.assess.folder import with_folder
from gadus.assess.leaps import Leap, leaps, unlike_units
from gadus.assess.reckoning import Reckoning
from gadus.assess.settings import STATE_SPACE_ONLY, Settings, flag
from gadus.assess.surveys import with_surveys
from gadus.biology import Biology
from gadus.errors import InputError
from gadus.fitting import Model
from gadus.models import Adapt, StateSpace
from gadus.readers import Table
from gadus.stock import Stock

# The cells of the largest array that a run makes. At this size it needs about 3 GB.
MAX_SIZE = 20_000_000
_USUAL_M = 0.2


@dataclass(frozen=True)
class Inputs:
    """Everything that an assessment starts from."""

    #: The settings as they were given.
    given: Settings
    #: The settings, with the folder's files and the defaults that depend on the data filled in.
    used: Settings
    stock: Stock
    model: Model
    #: The timing, ages and years of every survey in the files, by its name.
    surveys_found: dict[str, dict[str, Any]]
    #: Whether nobody has said if the last age is a plus group, by setting, pooling or label.
    plus_group_assumed: bool
    _read: Account = field(repr=False)

    @cached_property
    def entries(self) -> list[Entry]:
        """What became of each file, survey and option, and of each year and age in them."""
        return self._reckoning.entries(self.given)

    @property
    def account(self) -> pd.DataFrame:
        """Those entries as a table, followed by what the model assumed."""
        of_model = self._reckoning.problem.notes
        notes = [note for note in of_model if not isinstance(note, LeftOut | ZeroHandled)]
        return as_table([*self.entries, *(Entry("The model", "", ASSUMED, n) for n in notes)])

    @property
    def notes(self) -> list[str]:
        """How the files were read, and what was left out."""
        return [str(entry) for entry in self.entries if entry.reach == "note"]

    @property
    def warnings(self) -> list[str]:
        """Guesses and omissions that the user should check."""
        return [str(entry) for entry in self.entries if entry.reach == "warning"]

    @property
    def leaps(self) -> list[Leap]:
        """Where the values that the model takes leap as no stock's do."""
        found: list[Leap] = []
        weights = {}
        for source in self._read.sources:
            taken = source.values.where(self._reckoning.taken(source))
            found += leaps(source.label, source.kind, taken)
            if source.kind in ("weight", "catch weight"):
                weights[source.label] = taken
        return [*found, *unlike_units(weights)]

    @cached_property
    def _reckoning(self) -> Reckoning:
        return Reckoning(self.used, self.stock, self.model.problem(self.stock), self._read)


def load(settings: Settings) -> Inputs:
    """Read and check every input, before any fitting."""
    account = Account()
    used = with_folder(settings, account)
    if used.catch is None or not used.survey:
        raise InputError("Give --catch and --survey, or --folder, or --settings.")
    if settings.maturity and not (used.weights or used.stock_weights or used.catch_weights):
        raise InputError("--maturity is used only for spawning biomass: add --weights too.")
    _check_advice(used)
    files = Files(used, account)
    stock, assumed = _catch(used.catch, files)
    m = _natural_mortality(stock, files)
    # The state-space model can start at an age that only a survey sees, if M reaches it.
    with_m = spread(m, stock.years, pd.RangeIndex(1)).columns[0]
    stock, found = with_surveys(stock, files, stock.ages[0] if used.model == "adapt" else with_m)
    stock, m = _with_biology(stock, m, files)
    files.enter_other_sheets()
    stock = replace(stock, mean_f_ages=used.fbar, name=used.name or stock.name)

    years = len(stock.years)
    if used.retro is not None and used.retro > max(years - 3, 0):
        raise InputError(f"--retro {used.retro} leaves too few of the {years} years to fit.")
    retro = min(5, years // 3) if used.retro is None else used.retro
    used = replace(used, retro=retro, m=used.m or _USUAL_M)
    _check_size(stock, used)
    if used.model != "adapt" and used.zeros != "drop":
        surveys = [replace(s, index=s.index.replace(0, used.zeros)) for s in stock.surveys]
        stock = replace(stock, surveys=surveys)
    model = _adapt(stock, m, used) if used.model == "adapt" else _state_space(stock, m, used)
    return Inputs(settings, used, stock, model, found, assumed, account)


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
    table = replace(table, values=table.values.dropna(how="all"))
    held = table.values.index
    if years and not (held[0] <= years[0] <= held[-1] and years[-1] <= held[-1] + 1):
        raise InputError(f"--years {span(years)} is not within the catch's {span(held)}.")
    source = files.enter(path.name, table, "catch", "The catch in numbers.", "catch")
    catch = table.values[held.isin(years or held)]
    if not (catch > 0).any(axis=None):
        raise InputError(f"{path}: every catch is zero or missing.")
    is_assumed = not table.plus_group and settings.plus_group is None and settings.pool is None
    table = replace(table, values=catch)
    table = replace(table, plus_group=_has_plus_group(table, source.label, files))
    if change := table.plus_group_change:
        if settings.pool is None:
            raise must_be_pooled(f"{path}: the catch", starting_ages(catch))
        catch = table.ready_to_pool(settings.pool)
        files.account.used(source.label, f"The plus group changes: {change}.", "last age")
    try:
        return Stock(catch, plus_group=table.plus_group), is_assumed
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _has_plus_group(catch: Table, label: str, files: Files) -> bool:
    """Whether the catch's last age holds all older fish. The account says how that is known."""
    settings, account, age = files.settings, files.account, catch.values.columns[-1]
    part, is_pooled = f"age {age}", settings.pool is not None
    if settings.plus_group is False and (catch.plus_group or is_pooled):
        why = f"{label} labels its last age {age}+." if catch.plus_group else "--pool makes one."
        account.unused("--no-plus-group", why, reach="warning" if catch.plus_group else "note")
    if catch.plus_group:
        account.used(label, f"Age {age} is a plus group, as its label says.", part, "table")
        return True
    if settings.plus_group is not None:
        kind = "a plus group" if settings.plus_group else "a true age"
        account.used(label, f"Age {age} is {kind}, as the settings say.", part, "table")
        return settings.plus_group
    if settings.folder and settings.model == "state-space":
        text = (
            f"Age {age} is taken as a plus group, as SAM takes the last age of such a set. If it "
            "is not one, add --no-plus-group."
        )
        account.assumed(label, text, part, "table" if is_pooled else "note")
        return True
    if not is_pooled:
        # Numbers fall with age, so a last age that outnumbers the one before holds older fish.
        likely = bool(catch.values[age].sum() > catch.values.iloc[:, -2:-1].sum().sum())
        text = (
            f"Age {age} is taken as a true age. If it holds all older fish too, "
            f"{'as seems likely, ' * likely}add --plus-group; if not, --no-plus-group."
        )
        account.assumed(label, text, part, "warning" if likely or settings.folder else "note")
    return False


def _natural_mortality(stock: Stock, files: Files) -> ByAge:
    if files.settings.m is None:
        files.account.assumed("--m", f"M is {_USUAL_M} at every age.", reach="table")
        return _USUAL_M
    m = _by_age(files.settings.m, "M", "Natural mortality.", stock, files)
    return _from_nearest_year(m, stock.years) if isinstance(m, pd.DataFrame) else m


def _from_nearest_year(table: pd.DataFrame, years: pd.Index) -> pd.DataFrame:
    """The table with its gaps in these years filled, each from the nearest of them with a value."""
    table, years = table.copy(), years.intersection(table.index)
    for age in table.columns[table.loc[years].isna().any()]:
        if len(held := table.loc[years, age].dropna()):
            table.loc[years, age] = held.reindex(years, method="nearest")
    return table


def _with_biology(stock: Stock, m: ByAge, files: Files) -> tuple[Stock, ByAge]:
    """The stock with its biology, pooled if that is wanted, and M to match."""
    settings, account = files.settings, files.account
    in_catch = settings.catch_weights or settings.weights
    in_sea = settings.stock_weights or settings.weights
    if settings.weights and settings.weights not in (in_catch, in_sea):
        account.unused(settings.weights.name, "The stock and the catch have weights of their own.")
    are_two = bool(in_catch and in_sea and in_catch != in_sea)
    both = "Weights in both the stock and the catch."
    sources = {
        "weights": (in_catch, "weight", "Weights in the catch." if are_two else both),
        "stock_weights": (
            None if in_sea == in_catch else in_sea,
            "weight",
            "Weights in the stock." if are_two else both,
        ),
        "maturity": (settings.maturity, "maturity", "Maturity."),
    }
    for name, rate in (("f_before_spawning", "F"), ("m_before_spawning", "M")):
        words = f"the share of {rate} before spawning"
        sources[name] = getattr(settings, name), words, f"The{words.removeprefix('the')}."
    for name, (source, words, purpose) in sources.items():
        if source is None:
            continue
        kind = "catch weight" if name == "weights" and are_two else words
        value: Any = _by_age(source, kind, purpose, stock, files)
        try:
            stock = replace(stock, **{name: value})
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        if words == "weight" or (settings.maturity and (in_catch or in_sea)):
            continue
        why = "There is no spawning biomass without both weights and maturity."
        if isinstance(source, Path):
            account.sources[-1].withheld.clear()
            account.sources[-1].withhold(True, why)
        else:
            account.unused(flag(name), why)
    if bool(in_catch) != bool(in_sea):
        text = "One set of weights serves for both the catch and the stock."
        account.assumed(Path(in_catch or in_sea or "").name, text)

    if (age := settings.pool) is not None:
        unpooled, stock = stock, stock.with_plus_group(age)
        m = pooled(m, unpooled.catch.loc[:, age:])
        text = (
            f"Ages {span(unpooled.ages[unpooled.ages >= age])} are pooled as {age}+. Their "
            "biology is a mean, weighted by the catch."
        )
        account.used("--pool", text)
    by_year_and_age(m, stock.years, stock.ages, f"{settings.m}: M")
    biology = Biology.of(stock)
    for name, (source, words, _) in sources.items():
        values = getattr(biology, "catch_weights" if name == "weights" else name)
        if source and values is not None and (lacking := np.isnan(values[0])).any():
            raise InputError(
                f"{source}: {words} is missing{' or zero' * (words == 'weight')} in every year "
                f"at age {span(stock.ages[lacking])}."
            )
    return stock, m


def _by_age(path: float | Path, kind: str, purpose: str, stock: Stock, files: Files) -> ByAge:
    """A number, or a file's values if they cover the catch's years and ages."""
    if not isinstance(path, Path):
        return path
    table = files.table(path)
    source = files.enter(path.name, table, kind, purpose)
    values = table.values
    if not table.has_ages:
        if kind in ("weight", "catch weight", "maturity"):
            raise InputError(f"{path}: {kind} must be given by age.")
        values = pd.DataFrame(dict.fromkeys(stock.ages, values.iloc[:, 0]))
    # A file may stop at the age of a new plus group, if it was made for one.
    ages = stock.ages[stock.ages <= values.columns[-1]]
    axes = {
        "age": (values.columns, ages if values.columns[-1] == files.settings.pool else stock.ages)
    }
    if table.has_years:
        axes["year"] = values.index, stock.catch.dropna(how="all").index
    for axis, (held, needed) in axes.items():
        if len(absent := needed.difference(held)):
            raise InputError(
                f"{path}: {kind} lacks {axis} {span(absent)}; it must cover {span(needed)}."
            )
    if not table.has_years:
        return values.iloc[0]
    _account_for_gaps(source, values, stock, files)
    return values[values.notna().any(axis=1) | values.index.isin(stock.years)]


def _account_for_gaps(source: Source, values: pd.DataFrame, stock: Stock, files: Files) -> None:
    """Warn of blanks that will be filled. The model itself warns of those among the weights."""
    needed = values.loc[values.index.isin(stock.years), values.columns.isin(stock.ages)]
    if source.kind not in ("weight", "catch weight") and (gaps := needed.isna().to_numpy()).any():
        place = cells(needed, gaps)
        text = f"It is blank in {place}, which is taken from the nearest year at the same age."
        files.account.assumed(source.label, text, place, "warning")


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
