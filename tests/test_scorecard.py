import pandas as pd
import pytest

from gadus.errors import InputError
from gadus.scorecard import Scorecard, ScorecardError


@pytest.fixture(autouse=True)
def paper(tmp_path, monkeypatch):
    for module in ("datasets", "scorecard"):
        monkeypatch.setattr(f"gadus.{module}.DATA", tmp_path)
    for variable in ("GADUS_RECORD", "GADUS_BUILD"):
        monkeypatch.delenv(variable, raising=False)
    folder = tmp_path / "p"
    folder.mkdir()
    (folder / "published.csv").write_text(
        "key,source,quantity,published,rounding,headline\n"
        "f,Text,F,0.50,,yes\nmsy,Text,MSY,488000,1000,\nup,Text,It rose,yes,,yes\n"
    )
    (folder / "t.csv").write_text("year,1,2\n1990,1.0,\n1991,3,4\n")
    (folder / "verdicts.csv").write_text("key,verdict\nf,close\nmsy,exact\nup,exact\n")
    return folder


def filled(f=0.51, up=True):
    card = Scorecard("p")
    card.add("f", f, 0.02, if_differs="Why.")
    card.add("msy", 488_400, data="calibrated")
    card.add("up", up, if_differs="Why.")
    return card


@pytest.mark.parametrize(
    ("value", "verdict"), [(0.505, "exact"), (0.506, "close"), (0.475, "close"), (0.526, "differs")]
)
def test_verdicts_follow_the_printed_digits_and_the_allowance(value, verdict):
    row = filled(value).rows.loc["f"]
    assert (row["verdict"], row["note"]) == (verdict, "Why." * (verdict == "differs"))
    assert row["tolerance"] == pytest.approx(0.025)


def test_a_better_verdict_passes_and_calibrated_rows_are_counted_apart():
    counts = filled(0.5).check()
    assert counts.sum().to_dict() == {
        "exact": 2,
        "close": 0,
        "differs": 0,
        "not testable": 0,
        "calibrated": 1,
    }


@pytest.mark.parametrize("change", [{"f": 0.6}, {"up": False}])
def test_a_worse_verdict_fails(change):
    with pytest.raises(ScorecardError, match="worse than recorded"):
        filled(**change).check()


def test_unscored_unexplained_and_unrecorded_rows_fail():
    with pytest.raises(ScorecardError, match="never scored"):
        Scorecard("p").check()
    card = filled()
    card.add("f", 9)
    with pytest.raises(ScorecardError, match="No note"):
        card.check()
    card = filled()
    card.add_table("t", "Table 1", "{row} {column}", pd.DataFrame(), if_missing="No data.")
    with pytest.raises(ScorecardError, match="added or lost"):
        card.check()


def test_recording_accepts_the_present_verdicts(monkeypatch, paper):
    monkeypatch.setenv("GADUS_RECORD", "1")
    filled(0.6).check()
    assert "f,differs" in (paper / "verdicts.csv").read_text()


def test_every_printed_cell_is_matched_by_label():
    card, ours = Scorecard("p"), pd.DataFrame([[4.4, 3.6], [9, 1.06]], [1991, 1990], [2, 1])
    card.add_table("t", "Table 1", "{row} {column}", ours, 0.05)
    assert card.rows["verdict"].to_dict() == {
        "t/1990/1": "close",
        "t/1991/1": "differs",
        "t/1991/2": "exact",
    }
    with pytest.raises(InputError, match="no replicated value for '1990 1'"):
        card.add_table("t", "Table 1", "{row} {column}", ours.drop(1990))


@pytest.mark.parametrize(
    ("key", "value"), [("f", float("nan")), ("f", True), ("up", 1.0), ("other", 1)]
)
def test_what_cannot_be_scored(key, value):
    with pytest.raises(InputError):
        Scorecard("p").add(key, value)
