"""An outline, filled in from its lesson. CONTRIBUTING.md describes the format."""

import re
import tomllib
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import Any

from gadus.book._slides import _quoting
from gadus.book._slides._lesson import Piece
from gadus.errors import InputError

_QUOTED = ("text", "equation", "figure", "table", "code", "notes")
_TYPED = ("headline", "symbols", "discuss", "stamp")
_NUMBER = re.compile(r"\b\d+(?:[.,]\d+)*\b")
_AIMS = "**You will learn to**"


@dataclass
class Slide:
    """What one slide shows.

    Attributes:
        headline: The slide's point.
        stamp: A label for results that do not come from a paper's own data.
        parts: Each key of the outline with what it shows, in the outline's order.
        notes: The lesson's prose that the speaker sees.
    """

    headline: str
    stamp: str = ""
    parts: dict[str, Any] = field(default_factory=dict)
    notes: list[Piece] = field(default_factory=list)


def fill(outline: Path, lesson: list[Piece]) -> list[Slide]:
    """A title slide, and then the outline's. One error names every slide that cannot be made."""
    try:
        entries = tomllib.loads(outline.read_text("utf-8")).get("slide", [])
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{outline.name} is not valid TOML: {error}") from None
    slides, faults = [_title(lesson)], []
    for number, entry in enumerate(entries, start=2):
        try:
            slides.append(_slide(entry, lesson))
        except InputError as error:
            faults.append(f"{outline.name}, slide {number} ({entry.get('headline')}): {error}.")
    if faults:
        raise InputError("\n".join(faults))
    return slides


def _title(lesson: list[Piece]) -> Slide:
    """The lesson's title and aims, with its opening paragraphs as notes."""
    title, *rest = lesson
    opening = list(takewhile(lambda piece: piece.is_prose, rest))
    aims = [piece.text for piece in opening if piece.kind == "item"]
    notes = [piece for piece in opening if piece.kind == "paragraph" and piece.text != _AIMS]
    return Slide(title.text, parts={"aims": aims}, notes=notes)


def _slide(entry: dict[str, Any], lesson: list[Piece]) -> Slide:
    _check_form(entry)
    slide = Slide(entry["headline"], entry.get("stamp", ""))
    used: list[Piece] = []
    for key, value in entry.items():
        if key in ("symbols", "discuss"):
            slide.parts[key] = value if key == "symbols" else _listed(value)
        elif key in _QUOTED:
            for phrase in _listed(value):
                used.append(_quoting.find(lesson, "text" if key == "notes" else key, phrase))
                if key != "notes":
                    slide.parts.setdefault(key, []).append(_shown(used[-1], phrase))
    explaining = {near for piece in used for near in _quoting.around(lesson, piece)}
    slide.notes = sorted(explaining, key=lesson.index)
    _check_what_was_typed(slide, used)
    return slide


def _check_form(entry: dict[str, Any]) -> None:
    if "headline" not in entry:
        raise InputError("it needs a headline")
    for key, value in entry.items():
        if key not in _QUOTED + _TYPED:
            raise InputError(f"{key} is not one of {', '.join(_QUOTED + _TYPED)}")
        if key == "symbols" and not isinstance(value, dict):
            raise InputError('symbols must be written as in symbols.Z = "total mortality"')
        texts = value.values() if key == "symbols" else _listed(value)
        if not all(isinstance(text, str) for text in texts):
            raise InputError(f"{key} must be text in quotation marks")


def _listed(value: str | list[str]) -> list[str]:
    return value if isinstance(value, list) else [value]


def _shown(piece: Piece, phrase: str) -> str | Piece:
    if piece.is_prose:
        return _quoting.sentence(piece.text, phrase)
    return _quoting.lines(piece.text, phrase) if piece.kind == "code" else piece


def _check_what_was_typed(slide: Slide, used: list[Piece]) -> None:
    """An outline's own words could drift, so hold their symbols and numbers to the lesson."""
    symbols = slide.parts.get("symbols", {})
    equations = " ".join(piece.text for piece in slide.parts.get("equation", []))
    for symbol in symbols:
        if symbol not in equations:
            raise InputError(f"the symbol {symbol} is not in its equation")
    typed = " ".join([slide.headline, *symbols.values(), *slide.parts.get("discuss", [])])
    quoted = " ".join(f"{piece.text} {piece.caption}" for piece in used + slide.notes)
    if strays := set(_NUMBER.findall(typed)) - set(_NUMBER.findall(quoted)):
        raise InputError(f"{min(strays)} is not in the parts of the lesson that it quotes")
