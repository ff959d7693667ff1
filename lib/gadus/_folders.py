"""Writing an output folder all at once, so that a failed run loses nothing."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gadus.errors import InputError


@contextmanager
def replacing(folder: Path, force: bool) -> Iterator[Path]:
    """Yield an empty folder. If all goes well, its entries then move into `folder`.

    They replace entries of the same name. Anything else in `folder` stays as it is.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new folder for the output.")
    if folder.is_dir() and any(folder.iterdir()) and not force:
        raise InputError(f"{folder} is not empty. Name a new folder, or add --force.")
    home = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    scratch = Path(tempfile.mkdtemp(prefix=".gadus-", dir=home))
    new, old = scratch / "new", scratch / "old"
    moves: list[tuple[Path, Path]] = []
    try:
        new.mkdir()
        old.mkdir()
        yield new
        folder.mkdir(parents=True, exist_ok=True)
        for entry in sorted(new.iterdir()):
            target = folder / entry.name
            if target.exists() and target.is_dir() != entry.is_dir():
                raise InputError(f"{target} is in the way of the output. Move it first.")
            for source, destination in ((target, old / entry.name), (entry, target)):
                if source.exists():
                    moves.append((source, source.rename(destination)))
    except BaseException:
        for source, destination in reversed(moves):
            destination.rename(source)
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    shutil.rmtree(scratch, ignore_errors=True)
