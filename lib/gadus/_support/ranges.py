"""Ranges of years or ages, read from text and written as text. `gadus --help` loads no NumPy."""

import re
from collections.abc import Iterable


def read_range(text: str) -> range:
    """The numbers that '10' or '10-12' stands for. Any other text gives an empty range."""
    ends = re.fullmatch(r"(\d{1,4})(?:[-–:](\d{1,4}))?", text)
    return range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)


def span(labels: Iterable[int]) -> str:
    """Whole numbers as short text: '1971, 1980-1983'."""
    held = set(labels)
    firsts = sorted(label for label in held if label - 1 not in held)
    lasts = sorted(label for label in held if label + 1 not in held)
    runs = zip(firsts, lasts, strict=False)
    return ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in runs)


def listed(items: Iterable[object]) -> str:
    """The first few items, and how many more there are."""
    words = [str(item) for item in items]
    return ", ".join(words[:6]) + (f" and {len(words) - 6:,} more" if len(words) > 6 else "")
