import json

import numpy as np
import pytest

from gadus.cli import main
from gadus.readers import read_table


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
