"""The predation model's observations as one weighted vector, with a note for all left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gadus._support.ranges import span
from gadus.models.predation._assumptions import Assumptions
from gadus.predation_data import AT_AGE, YEARLY, PredationData


@dataclass(frozen=True)
class Source:
    """One kind of observation. Rows and columns are positions in the model's years and ages."""

    name: str
    kind: str
    rows: np.ndarray
    columns: np.ndarray | None
    values: np.ndarray
    root_weight: float
    #: For survey mortality, the positions of the ages that it covers.
    ages: slice | None = None


def gather_sources(
    model: Assumptions, data: PredationData, oldest_eaten: int
) -> tuple[list[Source], list[str]]:
    """Every usable observation, transformed and weighted, and notes on the rest."""
    sources, notes = [], []
    given: list[tuple] = [(kind, kind, getattr(data, kind), None) for kind in AT_AGE + YEARLY]
    for (first, last), series in data.survey_mortality.items():
        ages = slice(first - data.ages[0], last - data.ages[0] + 1)
        given.append((f"survey_mortality {first}-{last}", "survey_mortality", series, ages))

    for name, kind, table, covers in given:
        eaten = kind in ("consumption", "biomass_eaten")
        if table is None or (eaten and model.consumption == "excluded"):
            continue
        at_age = isinstance(table, pd.DataFrame)
        if at_age and table.columns[-1] > data.ages[-1] and data.ages[-1] in table:
            pooled = table.loc[:, data.ages[-1] :].sum(axis=1, skipna=False)
            table = table.loc[:, : data.ages[-1]].copy()
            table[data.ages[-1]] = pooled
            notes.append(f"{name}: older ages summed to match the plus group.")
        cells = (table.stack() if at_age else table.sort_index()).dropna()
        year, values = cells.index.get_level_values(0).to_numpy(), cells.to_numpy(dtype=float)
        age = cells.index.get_level_values(-1).to_numpy()
        keep = np.isin(year, data.years[:-1] if covers else data.years)
        if not keep.all():
            notes.append(f"{name}: year {span(year[~keep])} left out, as outside the model.")
        if at_age:
            inside = np.isin(age, data.ages) & ((age <= oldest_eaten) | (not eaten))
            if not inside.all():
                notes.append(f"{name}: age {span(age[~inside])} left out, as outside the model.")
            keep &= inside
        if not covers and model.transform == "log" and (zeros := keep & (values == 0)).any():
            notes.append(f"{name}: zeros left out, as zero has no logarithm ({zeros.sum()}).")
            keep &= ~zeros
        if keep.any():
            root = model.source_weights.get(kind, 1.0) ** 0.5
            values = root * (values[keep] if covers else getattr(np, model.transform)(values[keep]))
            columns = age[keep] - data.ages[0] if at_age else None
            sources.append(
                Source(name, kind, year[keep] - data.years[0], columns, values, root, covers)
            )
    return sources, notes
