"""Kinds of note, for those of a model's notes that deserve a warning. Each is still plain text."""

from collections.abc import Iterable
from typing import Self


class Guess(str):
    """A value that the results rest on was made up, as the data do not give it."""


class ZeroHandled(str):
    """A zero was left out or replaced."""


class LeftOut(str):
    """Some of what was given is not used."""


class AboutCells(str):
    """A note that holds the ages and years of which it speaks."""

    ages: tuple[int, ...]
    years: tuple[int, ...]

    def __new__(cls, text: str, ages: Iterable[int] = (), years: Iterable[int] = ()) -> Self:
        note = super().__new__(cls, text)
        note.ages, note.years = tuple(ages), tuple(years)
        return note


class NotFished(AboutCells):
    """F was set to zero, as the catch shows a closure."""


class FishedWithoutCatch(AboutCells):
    """The fit has a high F where nothing was caught."""
