import json

import numpy as np
import pytest
from astropy.table import Table
from support import made, write_pair

from compare.dispersion import statistics
from compare.experiment import Experiment
from simulate import Recipe


def test_without_temponest_its_name_is_on_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    simulation = made(toas=40)
    line = "compare", *write_pair(tmp_path, simulation.par(), simulation.tim()), "--offline"
    outcome = cli(*line, "--out", tmp_path / "out", "--json")
    assert list(outcome.json["methods"]) == ["kalman", "kalman-mixed", "powerlaw", "powerlaw-extended", "least-squares"]
    assert outcome.json == json.loads((tmp_path / "out/comparison.json").read_text())
    assert "TEMPONEST was not found" in outcome.err
    assert (tmp_path / "out/comparison.png").read_bytes().startswith(b"\x89PNG")
    assert "was not found" in cli(*line, "--methods", "temponest", status=2).err


def test_statistics_by_hand():
    n = np.array([0.0, 3.0, 4.5, 9.0])
    found = statistics(np.array([n - 4, n - 2, n, n + 2, n + 4, np.ones(4)]), 3.0, np.random.default_rng(1))
    expected = {"disp": 110.25 / 36 - 1, "mse": 47.25 / 36, "err": 0.375, "coverage68": 0.5, "coverage95": 0.75}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert found["disp_low"] < found["disp"] < found["disp_high"]
    assert (found["median_width"], found["median_half_width"]) == (4, 2)


def test_varying_the_spin_holds_its_second_derivative():
    recipes = [Experiment("varied-spin", Recipe()).recipe(1e-50, seed) for seed in range(5)]
    np.testing.assert_allclose([3 * x.nudot**2 / x.nu for x in recipes], 5.262e-27, rtol=1e-4)
    assert len({x.nu for x in recipes}) == 5


@pytest.mark.slow
def test_a_run_grows_and_counts_its_failures(cli, tmp_path):
    line = "dispersion", "--offline", "--toas", 30, "--jobs", 1, "--out", tmp_path / "out", "--json"
    cli(*line, "--sigma2", 1e-50, "--trials", 2, "--methods", "least-squares")
    first = Table.read(tmp_path / "out/trials.ecsv")
    more = "--sigma2", "1e-50,1e-52", "--trials", 3, "--methods", "least-squares,temponest", "--tempo2", "false"
    rows = cli(*line, *more, status=1).json["rows"]
    assert [(row["trials"], row["failed"]) for row in rows] == [(3, 0), (3, 3)] * 2

    trials, table = (Table.read(tmp_path / "out" / name) for name in ("trials.ecsv", "dispersion.ecsv"))
    good = trials[(trials["sigma2"] == 1e-50) & (trials["status"] == "ok")]
    assert list(good["seconds"][:2]) == list(first["seconds"])
    assert table["disp"][2] == pytest.approx(np.mean(good["n_median"] ** 2) / 9 - 1)
    assert table["disp_theory"][2] == pytest.approx(3.18e6, rel=0.01)
    assert all("status 1" in error for error in trials["error"][trials["status"] == "failed"])
    assert "differs in days" in cli(*line, "--days", 100, status=2).err

    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert "No Dask" in cli("dispersion", "--out", tmp_path / "out", "--force", "--scheduler", "x://y", status=2).err
    assert "Cannot write" in cli("dispersion", "--out", tmp_path / "out/trials.ecsv", "--force", status=2).err
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--trials", 0], "trials"),
        (["--sigma2", "-1e-50"], "sigma2"),
        (["--sigma2", "a"], "numbers"),
        (["--methods", "magic"], "no method"),
        (["--jobs", 0], "--jobs"),
        (["--n", 0], "may be zero"),
        (["--toas", 5], "too few TOAs"),
        (["--experiment", "red-noise", "--sigma2", 1e-60], "spectra only"),
    ],
)
def test_bad_input(options, message, cli, tmp_path):
    assert message in cli("dispersion", "--out", tmp_path / "out", "--trials", 1, *options, status=2).err
    assert not (tmp_path / "out").exists()
