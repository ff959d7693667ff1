"""Comparing a student's answers and assumptions with the book's. Needs the `book` extra.

`data/exercises/<chapter>.csv` holds, for each exercise, the right answer, the share by which a
student's may miss it, and the answer that a likely slip gives, with a nudge for whoever makes it.
"""

import ast
import inspect
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Markdown, display

from gadus._support.paths import DATA, ROOT

__all__ = ["check", "check_assumptions"]

_RIGHT = "**Right.**"


def check(exercise: str, answer: Any = None) -> None:
    """Say whether `answer` is right for an exercise, which is named as "chapter/name".

    An answer is a number, a word, True or False, or a list of numbers. `None` or `...` means
    that there is none yet. The book's build fails unless each solution is marked right, and the
    likely slip is marked wrong.
    """
    chapter, _, name = str(exercise).partition("/")
    path = DATA / "exercises" / f"{chapter}.csv"
    known = pd.read_csv(path, index_col=0, dtype=str) if path.is_file() else pd.DataFrame()
    building = "GADUS_BUILD" in os.environ
    if name not in known.index:
        message = f"This version of Gadus has no exercise called `{exercise}` to mark."
    elif _is_blank(answer):
        message, building = "No answer yet. Put in yours and run this cell again.", False
    else:
        row = known.loc[name]
        message = _mark(row, answer)
        if building and _mark(row, ast.literal_eval(row["slip"])) == _RIGHT:
            raise AssertionError(f"{exercise}: the check would accept the slip, {row['slip']}.")
        student = inspect.stack(0)[1].frame.f_globals
        if message != _RIGHT and (changed := _changed_assumptions(chapter, student)):
            building = False
            message = (
                f"This cannot be marked, because you have changed {changed}. Your answer may well "
                "be right. To have it marked, restore the chapter's assumptions and run it again."
            )
    if building and message != _RIGHT:
        raise AssertionError(f"{exercise}: the solution gives {answer!r}. {message}")
    display(Markdown(message))


def check_assumptions(chapter: str) -> None:
    """Say so if the notebook's assumptions are not the book's, which its text describes."""
    student = inspect.stack(0)[1].frame.f_globals
    if changed := _changed_assumptions(chapter, student):
        display(
            Markdown(
                f"**You have changed {changed}.** The figures, tables and computed numbers below "
                "follow your values. The text around them describes the book's, and may disagree."
            )
        )


def _is_blank(answer: Any) -> bool:
    if isinstance(answer, list | tuple):
        return not answer or any(map(_is_blank, answer))
    return answer is None or answer is ...


def _mark(row: pd.Series, answer: Any) -> str:
    right, slip = ast.literal_eval(row["answer"]), ast.literal_eval(row["slip"])
    if isinstance(right, bool) and not isinstance(answer, bool | np.bool_):
        return "**Not yet.** The answer is `True` or `False`."
    if not isinstance(right, str | bool):
        count = np.size(right)
        try:
            values = list(answer.values()) if isinstance(answer, Mapping) else answer
            answer = np.asarray(values, dtype=float).ravel()
        except (TypeError, ValueError):
            answer = np.array([])
        if answer.size != count:
            wanted = "one number" if count == 1 else f"a list of {count} numbers"
            return f"**Not yet.** The answer is {wanted}."

    def matches(expected: Any) -> bool:
        if isinstance(expected, str | bool):
            return str(answer).strip().casefold() == str(expected).casefold()
        return np.allclose(answer, expected, rtol=float(row["tolerance"]), atol=0)

    if matches(right):
        return _RIGHT
    nudge = row["nudge"] if matches(slip) else "Look at the hint again, and check your units."
    return f"**Not yet.** {nudge}"


def _changed_assumptions(chapter: str, student: Mapping[str, Any]) -> str:
    """The names in the book's `parameters` cell to which the student has given other values."""
    cells = json.loads((ROOT / "book" / f"{chapter}.ipynb").read_text(encoding="utf-8"))["cells"]
    book: dict[str, Any] = {}
    for cell in cells:
        if "parameters" in cell["metadata"].get("tags", []):
            exec("".join(cell["source"]), {}, book)
    changed = [
        name for name in book if not np.array_equal(student.get(name, book[name]), book[name])
    ]
    return ", ".join(f"`{name}`" for name in changed)
