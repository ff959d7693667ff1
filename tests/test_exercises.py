import nbformat
import numpy as np
import pandas as pd
import pytest

from gadus import exercises
from gadus.exercises import check, check_assumptions


@pytest.fixture
def said(tmp_path, monkeypatch):
    for folder in ("exercises", "book"):
        (tmp_path / folder).mkdir()
    (tmp_path / "exercises" / "one.csv").write_text(
        "name,answer,tolerance,slip,nudge\n"
        'msy,125.0,0.01,250,You forgot to halve it.\npair,"[1, 2]",0.01,"[2, 1]",Swap them.\n'
        "word,'Pope',0,'Baranov',No.\nflag,False,0,True,No.\nloose,1,0.5,1.2,No.\n"
    )
    cell = nbformat.v4.new_code_cell("m = 0.2\nages = [5, 6]", metadata={"tags": ["parameters"]})
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "book" / "one.ipynb")
    shown = []
    monkeypatch.delenv("GADUS_BUILD", raising=False)
    monkeypatch.setattr(exercises, "DATA", tmp_path)
    monkeypatch.setattr(exercises, "ROOT", tmp_path)
    monkeypatch.setattr(exercises, "display", lambda text: shown.append(text.data))
    return shown


@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("msy", 125.9, "Right"),
        ("msy", np.array([125]), "Right"),
        ("msy", 127, "Not yet"),
        ("msy", np.nan, "Not yet"),
        ("msy", 251, "forgot to halve"),
        ("msy", "a lot", "one number"),
        ("msy", pd.DataFrame(np.ones((2, 2))), "one number"),
        ("msy", ..., "No answer yet"),
        ("pair", [1, None], "No answer yet"),
        ("pair", 1, "a list of 2"),
        ("pair", pd.Series([1, 2]), "Right"),
        ("pair", {"a": 2, "b": 1}, "Swap"),
        ("word", " pope", "Right"),
        ("flag", np.False_, "Right"),
        ("flag", 0.3, "`True` or `False`"),
        ("gone", 1, "no exercise called"),
    ],
)
def test_any_answer_gets_a_reply_that_does_not_show_the_right_one(said, name, answer, words):
    check(f"one/{name}", answer)
    assert words in said[0] and "125" not in said[0] and "Pope" not in said[0]


def test_an_answer_under_other_assumptions_is_not_called_wrong(said):
    exec("check('one/msy', 90)", {"check": check, "m": 0.3, "ages": [5, 6]})
    exec("check('one/msy', 90)", {"check": check, "m": 0.2, "ages": range(5, 7)})
    assert "you have changed `m`." in said[0] and "Not yet" in said[1]


def test_the_build_fails_on_a_wrong_solution_or_a_check_that_accepts_the_slip(said, monkeypatch):
    monkeypatch.setenv("GADUS_BUILD", "anywhere")
    check("one/msy", 125)
    check("one/msy", ...)
    for name, answer, words in [("msy", 9, "gives 9"), ("loose", 1, "slip"), ("gone", 1, "no ex")]:
        with pytest.raises(AssertionError, match=words):
            check(f"one/{name}", answer)


@pytest.mark.parametrize(("ages", "notices"), [([5, 6], 0), ([5, 6, 7], 1)])
def test_a_changed_assumption_is_named_once(said, ages, notices):
    exec(
        "check_assumptions('one')", {"check_assumptions": check_assumptions, "m": 0.2, "ages": ages}
    )
    assert len(said) == notices
    assert all("You have changed `ages`." in notice for notice in said)
