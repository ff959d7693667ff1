"""Finding the files of a Lowestoft set: by their usual names, or from an index file."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from gadus.assess.settings import Settings, flag
from gadus.errors import InputError

# In the order of an index file, after its first entry, the landings.
_USUAL_NAMES = {
    "catch": "cn",
    "catch_weights": "cw",
    "stock_weights": "sw",
    "m": "nm",
    "maturity": "mo",
    "f_before_spawning": "pf",
    "m_before_spawning": "pm",
    "survey": "survey",
}
_INDEXED_FILES = 8  # the landings, and each of those above but the survey
_HEAD_BYTES = 10_000


def with_folder(settings: Settings, notes: list[str]) -> Settings:
    """The settings, with the folder's files wherever they name none of their own."""
    if settings.folder is None:
        return settings
    place, folder = settings.root / settings.folder, settings.folder
    if place.is_file():
        found, folder = _indexed(place), folder.parent
    elif not place.is_dir():
        raise InputError(f"{place} is not a folder or an index file. Check the path.")
    else:
        found = _by_name(place, settings.catch) or _indexed(_index_in(place))
    taken = [name for name in _USUAL_NAMES if getattr(settings, name) not in (None, ())]
    if settings.weights:
        taken += ["stock_weights", "catch_weights"]
    used = {name: file for name, file in found.items() if name not in taken}
    for name in ("catch", "survey"):
        if name not in (*used, *taken):
            raise InputError(f"{place} holds no {name} file. Add {flag(name)} FILE.")

    listed = [f"{file} as {flag(name)}" for name, file in used.items()]
    notes.append(f"Used from {settings.folder}: {', '.join(listed) or 'nothing'}.")
    if absent := [key for name, key in _USUAL_NAMES.items() if name not in (*found, *taken)]:
        notes.append(f"{settings.folder} has no file for {', '.join(absent)}.")
    files: dict[str, Any] = {name: folder / file for name, file in used.items()}
    return replace(settings, **files)


def _by_name(folder: Path, catch: Path | None) -> dict[str, Path]:
    """The files called cn.dat, sw.dat and so on, after one prefix."""
    files = _files_in(folder)
    prefix = _prefix(folder, files, catch)
    if prefix is None:
        return {}
    found = {}
    for name, key in _USUAL_NAMES.items():
        named = [Path(file.name) for file in files if file.stem.lower() == prefix + key]
        named = [file for file in named if file.suffix.lower() == ".dat"] or named
        if len(named) > 1:
            raise InputError(f"{folder} holds both {named[0]} and {named[1]}. Move one away.")
        if named:
            found[name] = named[0]
    return found


def _prefix(folder: Path, files: list[Path], catch: Path | None) -> str | None:
    """What the set's names start with, or None if the folder holds no set.

    The catch file shows it. If the catch was named apart, the survey file will do.
    """
    for key in ("cn", "survey") if catch else ("cn",):
        if telling := [file for file in files if file.stem.lower().endswith(key)]:
            break
    else:
        return None
    prefixes = {file.stem.lower().removesuffix(key) for file in telling}
    if catch and (chosen := catch.stem.lower().removesuffix("cn")) in prefixes:
        return chosen
    if len(prefixes) > 1:
        raise InputError(
            f"{folder} holds several sets ({_names(telling)}). Choose one with --catch."
        )
    return prefixes.pop()


def _index_in(folder: Path) -> Path:
    indices = [file for file in _files_in(folder) if _entries(file)]
    if len(indices) > 1:
        raise InputError(
            f"{folder} holds several index files ({_names(indices)}). Give one to --folder."
        )
    if not indices:
        raise InputError(
            f"{folder} holds no Lowestoft set: no catch file named like cn.dat, and no index "
            "file. Name the files with --catch and --survey."
        )
    return indices[0]


def _indexed(index: Path) -> dict[str, Path]:
    """The files that an index lists. Their places in the list say what they are."""
    if not (entries := _entries(index)):
        raise InputError(
            f"{index} is not a Lowestoft index file, which has a title, a code and then eight or "
            "more file names. Give --folder one, or a folder."
        )
    folder = index.parent
    beside = {file.name.lower(): Path(file.name) for file in _files_in(folder)}

    def located(entry: str) -> Path:
        if (folder / entry).is_file():
            return Path(entry)
        # An index written on another machine has that machine's folders, and any case.
        return beside.get(PureWindowsPath(entry).name.lower(), Path(entry))

    files = [located(entry) for entry in entries]
    found = dict(zip(_USUAL_NAMES, files[1:_INDEXED_FILES], strict=False))
    # The tuning file has no fixed place: look in the rest of the list, and then in the folder.
    for candidates in (files[_INDEXED_FILES:], beside.values()):
        if tuning := [file for file in candidates if _is_tuning(folder / file)]:
            if len(tuning) == 1:
                found["survey"] = tuning[0]
            break
    return found


def _entries(file: Path) -> list[str]:
    """The names in an index file; none if it is another kind of file."""
    code, *names = _head(file) or [""]
    if not code.isdigit() or len(names) < _INDEXED_FILES:
        return []
    name_with_extension = re.compile(r"[^\0]+\.[A-Za-z]\w*")
    return names if all(map(name_with_extension.fullmatch, names[:_INDEXED_FILES])) else []


def _is_tuning(file: Path) -> bool:
    """Whether the title is followed by a fleet code, such as 102 for two fleets."""
    code, *_ = _head(file) or [""]
    return bool(re.match(r"[1-9]\d\d(\s|$)", code))


def _head(file: Path) -> list[str]:
    """A file's first lines below its title."""
    try:
        with file.open("rb") as stream:
            lines = stream.read(_HEAD_BYTES).decode(errors="replace").splitlines()
    except (OSError, ValueError):
        return []
    return [line.strip() for line in lines[1:] if line.strip()]


def _names(files: list[Path]) -> str:
    return ", ".join(repr(file.name) for file in files)


def _files_in(folder: Path) -> list[Path]:
    return sorted(f for f in folder.iterdir() if f.is_file() and not f.name.startswith("."))
