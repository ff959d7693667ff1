"""From survey files, and the settings for each survey, to the surveys of a stock."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gadus._support.ranges import span
from gadus._support.tables import without_blanks
from gadus.assess.files import Files
from gadus.errors import InputError
from gadus.readers import Table
from gadus.stock import Stock, Survey


def with_surveys(
    stock: Stock, files: Files, youngest: int
) -> tuple[Stock, dict[str, dict[str, Any]]]:
    """The stock with its surveys, and the timing, ages and years found for each by its name.

    The model can use a survey's ages from `youngest` up.
    """
    settings = files.settings
    plus_age = settings.pool or (stock.ages[-1] if stock.plus_group else None)
    surveys: list[Survey] = []
    indices: dict[str, pd.Series] = {}
    found: dict[str, dict[str, Any]] = {}
    for name, (path, table, timing) in _named_tables(files).items():
        chosen = settings.surveys.get(name, {})
        found[name] = _described(table, timing)
        if not chosen.get("use", True):
            files.notes.append(f"Survey {name!r} is left out by the settings.")
            continue
        files.notes += [f"{path.name}, {name}: {note}" for note in table.notes]
        index = _chosen_cells(table, name, files, plus_age)
        if not table.has_ages and settings.model == "adapt":
            files.warnings.append(
                f"Survey {name!r} was not used: it is an index with no ages. If it measures "
                "spawning biomass, --model state-space can use it."
            )
        elif not _overlaps(index, stock, youngest if table.has_ages else None):
            files.warnings.append(
                f"Survey {name!r} was not used: it has no values in the catch's years and ages."
            )
        elif not table.has_ages:
            files.notes.append(f"Survey {name!r} has no ages, and is taken to measure spawners.")
            indices[name] = index.iloc[:, 0]
        else:
            _refuse_copies(index, stock, surveys, f"{path}: survey {name!r}")
            when = _timing(table, name, chosen.get("timing", timing), files)
            plus_group = table.plus_group and index.columns[-1] == table.values.columns[-1]
            surveys.append(Survey(index, when, name, plus_group))
            if index.columns[-1] == plus_age and plus_age < stock.ages[-1] and not plus_group:
                files.warnings.append(
                    f"Survey {name!r} ends at age {plus_age}, which is compared with all fish of "
                    f"{plus_age}+. If it counts that age alone, --pool at an older age, or leave "
                    "that age out in the settings."
                )
            if index.shape[1] == 1 and not table.is_fleet and "ages" not in chosen:
                files.warnings.append(
                    f"Survey {name!r} is taken as an index of age {index.columns[0]} alone. If it "
                    "is a total over ages, leave it out."
                )
    for name, chosen in settings.surveys.items():
        if name not in found and chosen not in ({}, {"use": True}):
            raise InputError(
                f"The settings name a survey {name!r}, but the surveys are "
                f"{', '.join(map(repr, found))}."
            )
    stock = replace(stock, surveys=surveys, spawning_indices=indices)
    _require_enough(stock, files, any("ages" in one for one in found.values()))
    return stock, found


def _named_tables(files: Files) -> dict[str, tuple[Path, Table, Any]]:
    """Each table under a name of its own, with its file and that file's --timing."""
    paths, timings = files.settings.survey, files.settings.timing or ("file",)
    if len(timings) not in (1, len(paths)):
        raise InputError("Give --timing once for all surveys, or once for each --survey file.")
    named: dict[str, tuple[Path, Table, Any]] = {}
    for path, timing in zip(paths, timings * len(paths), strict=False):
        tables = files.tables(path)
        if not all(table.has_years for table in tables):
            raise InputError(f"{path}: a survey must be given by year.")
        if timing != "file" and len({table.timing for table in tables}) > 1:
            files.warnings.append(
                f"--timing {timing} replaces the different timings in {path.name}. To keep them, "
                "give --timing once for each file, and '--timing file' for this one."
            )
        for table in tables:
            name = table.name
            while name in named or (name == "catch" and files.settings.model != "adapt"):
                name += " (another)"
            named[name] = path, table, timing
    return named


def _described(table: Table, timing: Any) -> dict[str, Any]:
    years, ages = (range(labels[0], labels[-1] + 1) for labels in table.values.axes)
    if not table.has_ages:
        return {"years": years}
    when = round(sum(table.timing or (0, 1)) / 2, 12) if timing == "file" else timing
    return {"timing": when, "ages": ages, "years": years}


def _chosen_cells(table: Table, name: str, files: Files, plus_age: int | None) -> pd.DataFrame:
    settings, index = files.settings, table.values
    if table.plus_group_change and settings.pool is not None:
        index = table.ready_to_pool(settings.pool)
    elif table.plus_group_change:
        files.warnings.append(
            f"The plus group of survey {name!r} seems to change ({table.plus_group_change}). If "
            "it does, --pool the stock at the youngest of those ages."
        )
    for axis, kind in enumerate(("years", "ages")):
        if wanted := settings.surveys.get(name, {}).get(kind):
            labels = index.axes[axis]
            kept = labels.isin(wanted)
            if kind == "ages" and wanted[-1] == plus_age:  # it stands for all older fish too
                kept |= labels > plus_age
            if not kept.any():
                raise InputError(f"Survey {name!r} has none of the {kind} {span(wanted)}.")
            if not kept.all():
                files.notes.append(
                    f"Survey {name!r}: {kind} {span(labels[~kept])} left out by the settings."
                )
            index = index.drop(labels[~kept], axis=axis)
    return without_blanks(files.in_years(index, name))


def _overlaps(index: pd.DataFrame, stock: Stock, youngest: int | None) -> bool:
    cells = index.loc[stock.years[0] : stock.years[-1], youngest : stock.ages[-1]]
    return bool((cells > 0).any(axis=None))


def _timing(table: Table, name: str, timing: Any, files: Files) -> Any:
    if timing != "file":
        if table.timing is not None:
            files.notes.append(f"Survey {name!r}: --timing replaces the timing in its file.")
        return timing
    if table.timing is None:
        files.warnings.append(f"Survey {name!r} is assumed to be at mid-year. Set --timing.")
    return table.timing or 0.5


def _refuse_copies(index: pd.DataFrame, stock: Stock, others: list[Survey], subject: str) -> None:
    if any(index.equals(other.index) for other in others):
        raise InputError(f"{subject} is given twice. Remove one.")
    gaps = (index - stock.catch).abs()
    if gaps.max(axis=None) == 0:
        raise InputError(
            f"{subject} is the same as the catch, which cannot tune itself. In a workbook, name "
            "each sheet: --catch book.xlsx:Catch --survey book.xlsx:Survey."
        )


def _require_enough(stock: Stock, files: Files, any_by_age: bool) -> None:
    paths, adapt = ", ".join(map(str, files.settings.survey)), files.settings.model == "adapt"
    if adapt and not any_by_age:
        raise InputError(
            f"{paths}: this is a one-column index, with no ages. ADAPT needs a survey by year and "
            "age. For an index of spawning biomass, use --model state-space."
        )
    if not stock.surveys and not stock.spawning_indices:
        raise InputError(
            f"No survey has values in the catch's years {span(stock.years)} and ages "
            f"{span(stock.ages)}. Check the labels in {paths}, and the settings."
        )
    if adapt and len(stock.surveys) == 1 and stock.surveys[0].index.shape[1] == 1:
        raise InputError(
            f"Survey {stock.surveys[0].name!r} is a one-column index, which cannot tune ADAPT by "
            "itself. Add a survey of several ages."
        )
