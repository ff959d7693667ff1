"""The data that come with the book. Each folder's README under `data/` gives their sources."""

from typing import Any

import pandas as pd

from gadus._support.paths import DATA
from gadus.errors import InputError
from gadus.predation_data import PredationData
from gadus.stock import CatchEffort, Stock, Survey

__all__ = [
    "cod_2j3kl_effort",
    "cod_3ps",
    "cod_4vsw",
    "cod_4vsw_original",
    "cod_4x",
    "northern_cod",
    "published",
    "table",
]


def table(paper: str, name: str, as_printed: bool = False) -> pd.DataFrame:
    """The file `data/<paper>/<name>.csv`, labelled by its first column; ages become integers.

    With `as_printed` the cells stay text, so that "0.30" still shows how it was rounded.

    Example:
        >>> table("northern_cod", "catch").loc[1990:1992, 3:5].to_numpy().tolist()
        [[7693, 40557, 36410], [3111, 31654, 53805], [430, 3860, 14535]]
    """
    path = DATA / paper / f"{name}.csv"
    if not path.is_file():
        held = ", ".join(sorted(f"{p.parent.name}/{p.stem}" for p in DATA.glob("*/*.csv")))
        raise InputError(f"There is no table {paper}/{name}. The tables are: {held}.")
    frame = pd.read_csv(path, index_col=0, dtype=str if as_printed else None)
    return frame.rename(index=_label, columns=_label)


def published(paper: str) -> pd.Series:
    """The numbers that a paper gives in its text, by their keys in `published.csv`."""
    values = table(paper, "published", as_printed=True)["published"]
    return values[values != "yes"].astype(float)


def northern_cod(with_1993: bool = False) -> Stock:
    """Northern (2J3KL) cod, 1978-92: catch in thousands, and the November survey's mean per tow.

    `with_1993` adds a year of substitute data, whose survey is only approximate.
    """
    catch, survey = table("northern_cod", "catch"), table("northern_cod", "survey")
    if with_1993:
        extra = table("northern_cod", "substitute_1993")
        catch.loc[1993] = extra["catch_thousands"]
        survey.loc[1993] = extra["survey_per_tow_approximate"]
    return Stock(catch, [Survey(survey, timing=11 / 12)], name="Northern cod")


def cod_4x() -> Stock:
    """4X cod, 1970-92: catch in thousands, weights in kg, and the summer survey's mean per tow."""
    survey = Survey(table("adapt_4x", "survey"), timing="mean")
    weights = table("adapt_4x", "weights")
    return Stock(table("adapt_4x", "catch"), [survey], weights, name="4X cod")


def cod_3ps() -> Stock:
    """3Ps cod, 1978-93 (substitute data): catch in thousands, and the Canadian survey from 1983.

    The two surveys of 1993 are averaged. The survey is taken as an index of 1 January.
    """
    survey = table("odoffna_3ps", "survey_canada").groupby(int).mean()
    return Stock(table("odoffna_3ps", "catch"), [Survey(survey, timing=0.0)], name="3Ps cod")


def cod_2j3kl_effort() -> CatchEffort:
    """Northern cod, 1959-81: catch in tonnes and standardised effort in hours."""
    catch, rates = table("production_2j3kl", "catch"), table("production_2j3kl", "table_2")
    return CatchEffort(catch["catch"], rates["effort"])


def cod_4vsw() -> Stock:
    """4VsW cod, 1970-2009 (substitute data): catch and the July survey in thousands, weights in kg.

    The catch has ages 1-15, and the survey, which is scaled to the whole area, ages 1-10. Their
    source prints 0.01 and 10 in place of zero, and the zeros are restored.
    """
    catch, survey, weights = (
        table("seals_4vsw", f"{name}_at_age").loc[:2009] for name in ("catch", "survey", "weights")
    )
    july = Survey(survey.replace(10.0, 0.0), timing=0.5)
    return Stock(catch.replace(0.01, 0.0), [july], weights, name="4VsW cod")


def cod_4vsw_original() -> PredationData | None:
    """The 4VsW paper's own tables, if a reader has put them in `data/seals_4vsw/original/`."""
    folder = DATA / "seals_4vsw" / "original"
    return PredationData.from_folder(folder) if folder.is_dir() else None


def _label(label: Any) -> Any:
    return int(label) if isinstance(label, str) and label.isdigit() else label
