import pytest

from gadus._folders import replacing
from gadus.errors import InputError


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_text() for p in folder.rglob("*")}


def test_force_replaces_only_what_is_written(tmp_path):
    for name in ("a", "mine"):
        (tmp_path / name).write_text("old")
    with replacing(tmp_path, force=True) as new:
        (new / "a").write_text("new")
    assert contents(tmp_path) == {"a": "new", "mine": "old"}


def test_a_failure_halfway_through_the_move_is_undone(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "b").mkdir()
    before = contents(tmp_path)
    with pytest.raises(InputError, match="in the way"), replacing(tmp_path, force=True) as new:
        for name in "ab":
            (new / name).write_text("new")
    assert contents(tmp_path) == before


def test_an_interrupted_run_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "x" / "y", force=False):
        raise KeyboardInterrupt
    assert contents(tmp_path) == {}
