"""Published against replicated: one row for each number or conclusion in a paper.

`data/<paper>/published.csv` lists the claims in a paper's text, and its result tables have files
of their own. `data/<paper>/verdicts.csv` records the verdict that each row must still reach.
"""

import os
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from gadus import datasets
from gadus._markdown import cell
from gadus._paths import DATA
from gadus._tables import require
from gadus.errors import InputError

__all__ = ["Scorecard", "ScorecardError"]

VERDICTS = ["exact", "close", "differs", "not testable"]
COLUMNS = "paper source quantity published replicated tolerance data verdict note".split()  # noqa: SIM905

Data = Literal["printed", "substitute", "calibrated"]


class ScorecardError(AssertionError):
    """A chapter's verdicts are worse than those recorded, or its rows are not the same."""


class Scorecard:
    """The rows of one paper. `data` says what its results rest on, unless a row says otherwise.

    A row is `exact` if it is within half a unit of the last digit printed, and `close` if it is
    within that plus its `allowance`. A conclusion in words is published as 1, and replicated as
    1 if it holds and 0 if not.
    """

    def __init__(self, paper: str, data: Data = "printed") -> None:
        self._paper, self._data = paper, data
        self._claims = datasets.table(paper, "published", as_printed=True).fillna("")
        self._rows: dict[str, dict[str, object]] = {}

    def published(self, key: str) -> float:
        """The value that the paper gives for a claim."""
        return float(self._claim(key)["published"])

    def add(
        self,
        key: str,
        replicated: float | bool,
        allowance: float = 0.0,
        *,
        data: Data | None = None,
        note: str = "",
        if_differs: str = "",
    ) -> None:
        """Score a claim. `if_differs` is added to the note only if the verdict is `differs`."""
        claim = self._claim(key)
        if (claim["published"] == "yes") != isinstance(replicated, bool | np.bool_):
            raise InputError(f"{key}: a conclusion takes True or False, and a number a number.")
        score = _score(
            claim["published"], claim["rounding"], replicated, allowance, note, if_differs
        )
        self._put(key, claim["source"], claim["quantity"], claim["headline"] == "yes", data, score)

    def not_testable(self, key: str, note: str) -> None:
        """Say which missing input keeps a claim from being tested."""
        claim = self._claim(key)
        self._put(
            key, claim["source"], claim["quantity"], claim["headline"] == "yes", None,
            _untested(claim["published"], note),
        )  # fmt: skip

    def add_table(
        self,
        name: str,
        source: str,
        quantity: str,
        replicated: pd.DataFrame,
        allowance: pd.DataFrame | float = 0.0,
        *,
        data: Data | pd.DataFrame | None = None,
        note: str = "",
        if_differs: str = "",
        if_missing: str = "",
        variant: str = "",
    ) -> None:
        """Score every printed cell of `data/<paper>/<name>.csv`, matched by label.

        `quantity` names a cell through {row} and {column}. `allowance` and `data` may be tables
        too. A cell that `replicated` lacks is not testable, and `if_missing` must say why.
        To score a table a second way, give a `variant`, which is added to its name in the keys.
        """
        printed = datasets.table(self._paper, name, as_printed=True)
        replicated = replicated.reindex(index=printed.index, columns=printed.columns)
        for (row, column), text in printed.stack().dropna().items():
            what = quantity.format(row=row, column=column)
            if pd.isna(replicated.at[row, column]):
                if not if_missing:
                    raise InputError(f"{source}: there is no replicated value for {what!r}.")
                score = _untested(text, if_missing)
            else:
                extra = (
                    allowance.at[row, column] if isinstance(allowance, pd.DataFrame) else allowance
                )
                score = _score(text, "", replicated.at[row, column], extra, note, if_differs)
            kind = data.at[row, column] if isinstance(data, pd.DataFrame) else data
            self._put(f"{name}{variant}/{row}/{column}", source, what, False, kind, score)

    @property
    def rows(self) -> pd.DataFrame:
        """Every row so far, by key."""
        return pd.DataFrame.from_dict(self._rows, orient="index")

    def compare(self, *keys: str) -> pd.DataFrame:
        """These rows, laid out for reading. The key of a table's cell is "name/row/column"."""
        return readable(self.rows.loc[list(keys)]).drop(columns=["Data", "Note"])

    def check(self) -> pd.DataFrame:
        """Raise `ScorecardError` unless every verdict is as good as recorded; else count them.

        With the environment variable GADUS_RECORD set, record the present verdicts first.
        """
        if unscored := sorted(set(self._claims.index) - set(self._rows)):
            raise ScorecardError(f"These published claims were never scored: {unscored}")
        rows, path = self.rows, DATA / self._paper / "verdicts.csv"
        if len(silent := rows.index[rows["verdict"].isin(VERDICTS[2:]) & (rows["note"] == "")]):
            raise ScorecardError(
                f"No note says why these rows differ or are not testable: {list(silent[:10])}. "
                "If you changed an assumption on purpose, that is to be expected."
            )
        if "GADUS_RECORD" in os.environ:
            rows["verdict"].to_csv(path, index_label="key")
        recorded = pd.read_csv(path, index_col="key")["verdict"]
        if len(changed := recorded.index.symmetric_difference(rows.index)):
            raise ScorecardError(
                f"Rows were added or lost: {list(changed[:10])}. See `make record`."
            )
        worse = [
            k
            for k in rows.index
            if VERDICTS.index(rows.at[k, "verdict"]) > VERDICTS.index(recorded[k])
        ]
        if worse:
            table = rows.loc[worse, ["published", "replicated", "verdict"]].assign(
                recorded=recorded
            )
            raise ScorecardError(
                f"{len(worse)} verdicts are worse than recorded. If you changed an assumption on "
                f"purpose, that is to be expected.\n{table.head(20).to_string()}"
            )
        if folder := os.environ.get("GADUS_BUILD"):
            rows.to_csv(Path(folder) / f"{self._paper}.csv", index=False)
        ordered = rows.sort_values("kind", kind="stable")
        return tally(ordered, ["kind"]).rename_axis(None)

    def _claim(self, key: str) -> pd.Series:
        if key not in self._claims.index:
            raise InputError(f"{key!r} is not in data/{self._paper}/published.csv.")
        return self._claims.loc[key]

    def _put(
        self, key: str, source: str, quantity: str, headline: bool, data: Data | None, score: dict
    ) -> None:
        require(data or self._data, ("printed", "substitute", "calibrated"), "data")
        kind = "headline claims" if headline else "table cells" if "/" in key else "other claims"
        labels = {"paper": self._paper, "source": source, "quantity": quantity, "kind": kind}
        self._rows[key] = labels | {"data": data or self._data} | score


def tally(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Count the verdicts. Calibrated rows are counted apart, since they test nothing."""
    verdicts = rows["verdict"].mask(rows["data"] == "calibrated", "calibrated")
    counts = pd.crosstab([rows[name] for name in by], verdicts)
    counts = counts.reindex(columns=[*VERDICTS, "calibrated"], fill_value=0)
    order = pd.MultiIndex.from_frame(rows[by]) if len(by) > 1 else pd.Index(rows[by[0]])
    return counts.loc[order.unique()].rename_axis(columns=None)


def readable(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows as text: the published value as printed, and ours to one more digit."""

    def text(row: pd.Series) -> dict[str, str]:
        if row["printed"] == "yes":
            ours = "" if np.isnan(row["replicated"]) else cell(bool(row["replicated"]))
            values = ["yes", ours, ""]
        else:
            places = len(row["printed"].partition(".")[2])
            spec = f",.{places + (abs(row['published']) < 100 or places > 0)}f"
            if 1900 < row["published"] < 2000 and "year" in row["quantity"].lower():
                values = [row["printed"], cell(row["replicated"], ".0f"), ""]
            else:
                values = [cell(row["published"], f",.{places}f")]
                values += [cell(row[name], spec) for name in ("replicated", "tolerance")]
        shown = dict(zip(["Published", "Replicated", "Tolerance"], values, strict=True))
        return shown | {"Verdict": row["verdict"], "Data": row["data"], "Note": row["note"]}

    index = pd.Index(rows["quantity"], name="Quantity")
    return pd.DataFrame([text(row) for _, row in rows.iterrows()], index)


def _untested(printed: str, note: str) -> dict[str, object]:
    published = 1.0 if printed == "yes" else float(printed)
    numbers = {"published": published, "replicated": np.nan, "tolerance": np.nan}
    return numbers | {"printed": printed, "verdict": "not testable", "note": note}


def _score(
    printed: str, rounding: str, replicated: float, allowance: float, note: str, if_differs: str
) -> dict[str, object]:
    if not (np.isfinite(replicated) and 0 <= allowance < np.inf):
        raise InputError(f"Cannot score {replicated} ± {allowance} against {printed}.")
    if printed == "yes":
        published, half_unit, allowance = 1.0, 0.0, 0.0
    else:
        unit = float(rounding) if rounding else 10.0 ** -len(printed.partition(".")[2])
        published, half_unit = float(printed), unit / 2
    # The small term keeps a gap of exactly half a unit from failing on binary rounding.
    gap = abs(float(replicated) - published) * (1 - 1e-9)
    verdict = (
        "exact" if gap <= half_unit else "close" if gap <= half_unit + allowance else "differs"
    )
    return {
        "published": published,
        "replicated": float(replicated),
        "tolerance": half_unit + allowance,
        "printed": printed,
        "verdict": verdict,
        "note": f"{note} {if_differs * (verdict == 'differs')}".strip(),
    }
