"""Finding the piece of a lesson that a phrase names, and cutting out the part that is wanted.

A phrase is the lesson's own Markdown or code. `first ... last` names the stretch between two.
"""

import re
import textwrap
from itertools import takewhile

from gadus.book._slides._lesson import Piece
from gadus.errors import InputError

_GAP = "..."
# A stop, with any closing marks, that is not an initial's or an abbreviation's.
_SENTENCE_END = re.compile(r"(?<!\b[A-Z])(?<!\bSt)(?<!\bal)[.?!][*)\"]*(?= [^a-z]|$)")


def find(lesson: list[Piece], kind: str, phrase: str) -> Piece:
    """The one piece of this kind that has the phrase. The kind `text` is any prose."""
    first, _ = _ends(phrase)
    if not first:
        raise InputError(f'"{phrase}" needs some words at its start')
    candidates = [piece for piece in lesson if kind == ("text" if piece.is_prose else piece.kind)]
    found = [piece for piece in candidates if first in piece.text or first in piece.caption]
    if not found:
        raise InputError(f'no {kind} of the lesson has "{first}"')
    places = sum(piece.text.count(first) or 1 for piece in found)
    if places > 1:
        raise InputError(f'"{first}" is in {places} places in the lesson, so quote more of it')
    return found[0]


def sentence(text: str, phrase: str) -> str:
    """The sentence that has the phrase, or a stretch. `first ...` runs to its sentence's end."""
    first, last = _ends(phrase)
    start = text.index(first)
    stops = [0, *(stop.end() for stop in _SENTENCE_END.finditer(text)), len(text)]
    if last:
        end = _end_of(last, text, start + len(first))
    else:
        end = min(stop for stop in stops if stop >= start + len(first))
    if _GAP not in phrase:
        start = max(stop for stop in stops if stop <= start)
    words = text[start:end].strip().rstrip(",;:")
    words = re.sub(r"^\**[a-z]", lambda opening: opening[0].upper(), words)
    return words if re.search(r"[.?!][*)\"]*$", words) else f"{words}."


def lines(code: str, phrase: str) -> str:
    """The line that has the phrase with all that is indented under it, or a stretch of lines."""
    first, last = _ends(phrase)
    start = code.index(first)
    opening, *rest = code[code.rfind("\n", 0, start) + 1 :].splitlines()
    if last:
        body = rest[: code.count("\n", start, _end_of(last, code, start))]
    else:
        body = list(takewhile(lambda line: not line or _indent(line) > _indent(opening), rest))
    return textwrap.dedent("\n".join([opening, *body])).strip()


def around(lesson: list[Piece], piece: Piece) -> list[Piece]:
    """The prose that explains a piece, which is the nearest on each side within its section."""
    if piece.is_prose:
        return [piece]
    place = lesson.index(piece)
    before = takewhile(lambda other: other.kind != "heading", reversed(lesson[:place]))
    after = takewhile(lambda other: other.is_prose, lesson[place + 1 :])
    return [other for other in before if other.is_prose][:1] + list(after)[:2]


def _ends(phrase: str) -> tuple[str, str]:
    first, _, last = phrase.partition(_GAP)
    return first.strip(), last.strip()


def _end_of(last: str, text: str, start: int) -> int:
    place = text.find(last, start)
    if place < 0:
        raise InputError(f'"{last}" does not follow "{text[:start][-40:]}" in the lesson')
    return place + len(last)


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
