import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gadus import datasets
from gadus.cli import main
from gadus.diagnostics import retrospective
from gadus.models import Adapt

QUICK = "--retro 0 --bootstrap 0"


@pytest.fixture
def assess(tmp_path, monkeypatch, capsys):
    """Save tables as files, run the command, and return its status and its messages."""
    monkeypatch.chdir(tmp_path)
    stock = datasets.northern_cod()

    def run(options=QUICK, **tables):
        for name, table in (
            {"catch": stock.catch, "survey": stock.surveys[0].index} | tables
        ).items():
            Path(f"{name}.csv").write_text(table if isinstance(table, str) else table.to_csv())
        try:
            status = main(
                f"assess --catch catch.csv --survey survey.csv --out out {options}".split()
            )
        except SystemExit as stop:
            status = stop.code
        return status, capsys.readouterr().err

    return run


CATCH, SURVEY = datasets.northern_cod().catch, datasets.northern_cod().surveys[0].index
# A survey that grows a hundredfold a year fits only an infinite stock.
UNBOUNDED = SURVEY.mul(100.0 ** np.arange(15), axis=0)


def summary():
    return json.loads(Path("out/summary.json").read_text())


def output(name):
    return pd.read_csv(f"out/{name}.csv", index_col="year")


def test_the_command_gives_the_librarys_fit(assess):
    weights = pd.DataFrame(np.arange(3, 14) ** 2 / 20 + 0 * CATCH)
    options = f"--timing {11 / 12} --oldest-f 10-12 --errors correlated --zeros 0.005 --retro 3"
    options += " --bootstrap 30 --weights weights.csv --maturity maturity.csv"
    assert assess(options, weights=weights, maturity=weights.clip(upper=2) / 2)[0] == 0
    expected = retrospective(Adapt(errors="correlated", zeros=0.005), datasets.northern_cod(), 3)
    fit = expected.fits[1992]
    assert summary()["converged"] is True and summary()["observations"] == 150
    assert summary()["log_likelihood"] == pytest.approx(fit.log_likelihood)
    assert summary()["mohn_rho"] == pytest.approx(expected.mohn_rho.to_dict())
    np.testing.assert_allclose(output("numbers"), fit.numbers)
    np.testing.assert_allclose(output("fishing_mortality"), fit.fishing_mortality)
    report = Path("out/report.html").read_text()
    assert f"F0.1 is {summary()['f01']:.3g}" in report and "spawning biomass" in report
    assert "Not run" not in report


def test_tables_are_matched_by_label_and_nothing_is_dropped_in_silence(assess):
    assess()
    plain = summary()["log_likelihood"]
    survey = SURVEY.copy()
    survey.loc[1970], survey[20] = 1.0, 1.0
    m = pd.DataFrame(0.2, pd.RangeIndex(1970, 1999, name="year"), range(15))
    status, said = assess(
        f"{QUICK} --force --m m.csv", survey=survey.iloc[::-1, ::-1], catch=CATCH.T, m=m
    )
    assert status == 0 and summary()["log_likelihood"] == pytest.approx(plain)
    for words in (
        "age 20 left out",
        "year 1970 left out",
        "age 0-2, 14 not used",
        "1 zero left out",
        "mid-year",
    ):
        assert words in said


def test_a_reader_option_that_does_not_apply_is_reported(assess):
    status, said = assess(f"{QUICK} --sheet Data")
    assert status == 0 and "catch.csv: The sheet name was not used" in said


def test_years_cut_the_catch_and_the_survey(assess):
    catch = CATCH.drop(1979)  # a gap outside the chosen years does no harm
    assert assess(f"{QUICK} --years 1981-1991", catch=catch, survey=SURVEY.drop(1985))[0] == 0
    assert list(output("numbers").index) == list(range(1981, 1992))
    assert summary()["observations"] == 100


def test_a_zero_catch_at_the_oldest_age_is_replaced_with_a_warning(assess):
    status, said = assess(catch=CATCH.replace(254, 0))
    assert status == 0 and "replaced by 4.5 in year 1985, age 13" in said
    assert np.isfinite(output("fishing_mortality")).all(axis=None)


def test_a_plus_label_is_kept(assess):
    assess(catch=CATCH.rename(columns={13: "13+"}))
    f = output("fishing_mortality")
    np.testing.assert_allclose(f["13+"], f[["9", "10", "11"]].mean(axis=1))


@pytest.mark.parametrize(
    ("options", "tables", "message"),
    [
        ("", {"catch": CATCH.drop(1985)}, "catch.csv: The catch lacks year 1985"),
        ("", {"catch": CATCH.replace(254, np.nan)}, "missing in year 1985, age 13"),
        ("", {"catch": CATCH * 0}, "every catch is zero"),
        ("", {"catch": pd.concat([CATCH, CATCH.tail(1)])}, "1992"),
        (
            "",
            {"catch": "year,age,n\n1990,3,1\n1990,4+,2\n1991,3,1\n1991,4,2\n1991,5+,1\n"},
            "plus group that changes",
        ),
        ("", {"survey": SURVEY.sum(axis=1).rename("index")}, "one-column index"),
        ("", {"survey": SURVEY[[5]]}, "one-column index"),
        ("", {"survey": SURVEY.rename(lambda year: year + 40)}, "No survey has values"),
        ("", {"survey": SURVEY.tail(1)}, "Too few data"),
        ("--survey survey.csv", {}, "given twice"),
        ("--catch survey.csv", {}, "more than once"),
        ("--timing 0 --timing 1", {}, "once for each"),
        ("--maturity catch.csv", {}, "add --weights"),
        ("--weights catch.csv --maturity catch.csv", {}, "proportion from 0 to 1"),
        ("--weights w.csv", {"w": CATCH.drop(1980)}, "lacks year 1980"),
        ("--m missing.csv", {}, "missing.csv"),
        ("--m 0,2", {}, "positive number"),
        ("--m nan", {}, "positive number"),
        ("--oldest-f 12-15", {}, "within 3-12"),
        ("--years 1970-1990", {}, "not within"),
        ("--years 1990-1980", {}, "not a range"),
        ("--retro 14", {}, "too few"),
        ("--bootstrap 99999999", {}, "0 to 10,000"),
        ("--seed -1", {}, "whole number"),
    ],
)
def test_bad_input_gets_one_message_and_no_output(assess, options, tables, message):
    status, said = assess(options, **tables)
    assert status != 0 and message in said and said.count("\n") == 1
    assert not [path for path in Path().iterdir() if path.is_dir()]


def test_old_results_survive_unless_a_forced_run_succeeds(assess):
    assess()
    Path("out/mine.txt").write_text("notes")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert "--force" in assess(f"{QUICK} --m 0.3")[1]
    assert assess(f"{QUICK} --force", catch=CATCH.drop(1985))[0] == 1
    assert "is unchanged" in assess(f"{QUICK} --force", survey=UNBOUNDED)[1]
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
    assert assess(f"{QUICK} --force --m 0.3")[0] == 0
    assert summary()["settings"]["m"] == 0.3 and Path("out/mine.txt").read_text() == "notes"


def test_a_fit_that_fails_gives_no_estimates(assess):
    status, said = assess(survey=UNBOUNDED)
    assert status == 1 and "did not converge" in said
    assert summary()["converged"] is False and not Path("out/numbers.csv").exists()


def test_an_input_is_never_overwritten(assess):
    assess()
    assert "is an input" in assess(f"{QUICK} --force --weights out/numbers.csv")[1]


def test_names_stay_text_in_a_self_contained_report(assess):
    name = "<script>x</script> $\\frac$ {{7*7}} 鱈"
    rows = "\n".join(" ".join(map(str, [1, *row])) for row in SURVEY.to_numpy())
    assert assess(survey=f"title\n101\n{name}\n1978 1992\n1 1 0.8 1\n3 12\n{rows}\n")[0] == 0
    assert summary()["settings"]["timing"] == {name: 0.9}
    tags, text = [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append((tag, dict(attributes)))

        def handle_data(self, data):
            text.append(data)

    Page().feed(Path("out/report.html").read_text(encoding="utf-8"))
    assert name in "".join(text) and not {"script", "link"} & {tag for tag, _ in tags}
    assert all(found["src"].startswith("data:") for tag, found in tags if tag == "img")
