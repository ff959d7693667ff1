"""Reading a student's answer form, however it was saved. Whatever is in doubt gets a note."""

import io
import math
import os
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path

from gadus.course.mystery._stock import CATCH, CREEP, MORTALITY, NONE, SELECTIVITY, Truth
from gadus.errors import InputError
from gadus.readers._files import decode, read_bytes
from gadus.readers._words import quoted

QUESTIONS = ("diagnosis", "biomass", "lower", "upper", "quota")
BLANK = "question,answer\n" + "".join(f"{question},\n" for question in QUESTIONS)

_PADDING = " \t,;:=\"'"
_LINE = re.compile(rf"[ \t,;\"]*({'|'.join(QUESTIONS)})([ \"]*[\t,;:=].*)", re.IGNORECASE)
_NAMES = {
    NONE: r"none|no flaw|nothing",
    MORTALITY: r"(a )?(rise in )?(m|(natural )?mortality)",
    CATCH: r"(unreported )?catch",
    CREEP: r"creep|(a )?creeping index",
    SELECTIVITY: r"(a )?(shift in )?selectivity",
}
_FAR = 30  # a number that is out by this factor is probably in another unit


@dataclass(frozen=True)
class Form:
    """A student's answers. One that is blank or cannot be read is None."""

    diagnosis: str | None = None
    biomass: float | None = None
    lower: float | None = None
    upper: float | None = None
    quota: float | None = None
    notes: list[str] = field(default_factory=list)


def read_form(folder: Path, truth: Truth) -> Form:
    """The answers in a folder. The truth only settles whether 12,500 is thousands or a decimal."""
    notes: list[str] = []
    typed = _typed(folder, notes)
    if not any(typed.values()):
        return Form(notes=[*notes, "No answers were found in a file called answer.csv."])

    answers = {}
    for question, texts in typed.items():
        if len(texts) == 1:
            [answers[question]] = texts
        elif texts:
            notes.append(f"{question} is both {' and '.join(map(quoted, sorted(texts)))}.")
        else:
            notes.append(f"{question} is blank.")

    diagnosis = _diagnosis(answers.pop("diagnosis"), notes) if "diagnosis" in answers else None
    numbers = {
        question: _number(question, text, getattr(truth, question, truth.biomass), notes)
        for question, text in answers.items()
    }
    lower, upper = numbers.get("lower"), numbers.get("upper")
    if lower is not None and upper is not None and lower > upper:
        lower, upper = upper, lower
        notes.append("lower was above upper, so they were swapped.")
    return Form(diagnosis, numbers.get("biomass"), lower, upper, numbers.get("quota"), notes)


def _typed(folder: Path, notes: list[str]) -> dict[str, set[str]]:
    """What follows each question, in every file that may be the form."""
    typed: dict[str, set[str]] = {question: set() for question in QUESTIONS}
    for path in sorted(folder.rglob("*")):
        is_form = re.fullmatch(r"(?![.~]).*answer.*\.(csv|txt|xlsx)", path.name, re.IGNORECASE)
        if not (is_form and os.path.isfile(path)):
            continue
        try:
            if path.is_symlink():
                raise InputError("is a link.")
            lines = _lines(read_bytes(path))
        except InputError as error:
            notes.append(f"{path.name} {error}")
            continue
        for found in filter(None, map(_LINE.match, lines)):
            if text := found[2].strip(_PADDING):
                typed[found[1].lower()].add(text)
    return typed


def _lines(data: bytes) -> list[str]:
    if not data.startswith(b"PK"):
        return decode(data, None, [])
    import openpyxl  # Slow to import, and most forms are text.

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            rows = list(book.worksheets[0].iter_rows(max_row=50, max_col=10, values_only=True))
    except Exception:  # A damaged workbook can fail in any of zipfile, zlib, XML and openpyxl.
        raise InputError("is a damaged workbook.") from None
    return [";".join(str(cell) for cell in row if cell is not None) for row in rows]


def _diagnosis(text: str, notes: list[str]) -> str | None:
    for diagnosis, names in _NAMES.items():
        if re.fullmatch(rf"({names})\.?", text, re.IGNORECASE):
            return diagnosis
    notes.append(f"diagnosis is {quoted(text)}, which is not one of the five.")
    return None


def _number(question: str, text: str, true: float, notes: list[str]) -> float | None:
    if not (readings := _readings(text)):
        notes.append(f"{question} is {quoted(text)}, which is not one number above 0.")
        return None
    # Two readings differ a thousandfold, so choosing the nearer cannot rescue a wrong analysis.
    value = min(readings, key=lambda reading: abs(math.log(reading) - math.log(true)))
    if not re.fullmatch(r"[\d.]+", text) or text.count(".") > 1 or float(text) != value:
        notes.append(f"{question} {quoted(text)} was read as {value:.10g}.")
    if not true / _FAR < value < true * _FAR:
        notes.append(f"{question} may not be in tonnes.")
    return value


def _readings(text: str) -> list[float]:
    """What the text means with a decimal point, and with a decimal comma, where it is a number."""
    text = re.sub(r"\s*(t|tonnes)$", "", text, flags=re.IGNORECASE)
    readings = []
    for mark, other in (".,", ",."):
        between_thousands = rf"[{other} '’\u00a0\u202f]"
        whole = rf"\d+|[1-9]\d{{0,2}}({between_thousands}\d{{3}})+"
        if re.fullmatch(rf"({whole})([{mark}]\d+)?([eE][-+]?\d+)?", text):
            readings.append(float(re.sub(between_thousands, "", text).replace(mark, ".")))
    return [value for value in readings if 0 < value < math.inf]
