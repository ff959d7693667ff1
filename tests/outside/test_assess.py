import json

import numpy as np
import pandas as pd
import pytest

from gadus.assess import Settings
from gadus.assess.folder import with_folder
from gadus.cli import main
from gadus.readers import read_table


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """Figures are plotted, but not turned into images, which takes longer than the fits."""
    monkeypatch.setattr("gadus.assess.figures._encoded", lambda ax: "data:")


def assess(outside, stock, out, *more):
    files = {"catch": "cn", "survey": "survey", "m": "nm", "weights": "sw", "maturity": "mo"}
    options = [f"--{flag}={outside}/lowestoft/{stock}{name}.dat" for flag, name in files.items()]
    return main(["assess", *options, "--plus-group", f"--out={out}", *more])


@pytest.mark.parametrize(
    ("stock", "fleets"), [("sam_nscod/", 2), ("sam_bluewhiting/", 3), ("mgwg_gomcod/GOMCOD_", 3)]
)
@pytest.mark.parametrize("errors", ["independent", "correlated"])
def test_real_stocks_are_assessed_from_their_files(outside, tmp_path, stock, fleets, errors):
    assert (
        assess(
            outside,
            stock,
            tmp_path,
            "--catch-equation=baranov",
            f"--errors={errors}",
            "--bootstrap=20",
        )
        == 0
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["converged"] and len(summary["settings"]["timing"]) == fleets
    assert summary["f01"] > 0 and None not in summary["mohn_rho"].values()
    n, f = (
        read_table(tmp_path / f"{name}.csv").values for name in ("numbers", "fishing_mortality")
    )
    catch, m = (
        read_table(outside / f"lowestoft/{stock}{name}.dat").values for name in ("cn", "nm")
    )
    z = f + m.loc[f.index]
    np.testing.assert_allclose((n * f / z * (1 - np.exp(-z))).where(catch > 0, 0), catch, rtol=1e-8)


def test_missing_catch_years_are_named_and_can_be_avoided(outside, tmp_path, capsys):
    assert assess(outside, "sam_nsher/", tmp_path) == 1
    assert "missing in year 1978" in capsys.readouterr().err
    assert assess(outside, "sam_nsher/", tmp_path, "--years=1980-2015", "--bootstrap=0") == 0


def test_a_biomass_index_is_skipped_with_a_warning(outside, tmp_path, capsys):
    assert assess(outside, "sam_mackerel/", tmp_path, "--bootstrap=0") == 0
    assert "was not used: it is an index with no ages" in capsys.readouterr().err


def from_folder(folder, out, *more):
    status = main(["assess", f"--folder={folder}", "--plus-group", f"--out={out}", *more])
    return status, json.loads((out / "summary.json").read_text())


def test_pollock_gets_no_advice_until_its_oldest_age_rule_is_mended(outside, tmp_path):
    folder, quick = outside / "state_space/Pollock", ["--bootstrap=0", "--retro=0", "--force"]
    assert not from_folder(folder, tmp_path, *quick, "--oldest-f=7-7")[1]["advice_withheld"]
    assert (tmp_path / "advice.csv").exists()
    first = from_folder(folder, tmp_path, *quick)[1]["warnings"][0]
    assert "--oldest-f 7-7 the log-likelihood is 293.2 higher" in first
    assert not (tmp_path / "advice.csv").exists()


def test_the_state_space_model_writes_sams_history(outside, tmp_path):
    folder = outside / "state_space/sam_nscod"
    assert from_folder(folder, tmp_path, "--model=state-space", "--fbar=2-4", "--retro=0")[0] == 0
    ours, sam = pd.read_csv(tmp_path / "history.csv"), pd.read_csv(folder / "summary.csv")
    for name, theirs in {"spawning biomass": "ssb", "fishing mortality": "fbar"}.items():
        np.testing.assert_allclose(ours[name], sam[theirs], rtol=1e-3)
        width = np.log(ours[f"{name} high"] / ours[f"{name} low"])
        np.testing.assert_allclose(width, 2 * 1.645 * sam[f"se_log_{theirs}"], rtol=0.02)


def test_an_index_file_is_followed(outside):
    settings = Settings(folder=outside / "lowestoft/flr_her_irlw", survey="mine.csv")
    used = with_folder(settings, [])
    files = used.catch, used.catch_weights, used.stock_weights, used.m, used.f_before_spawning
    assert [file.stem for file in files] == ["canum", "weca", "west", "natmor", "fprop"]
