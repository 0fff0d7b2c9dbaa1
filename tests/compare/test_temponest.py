import csv
import shutil

import numpy as np
import pytest
from support import DATA, made, needs_data, shift, write_pair

from compare.temponest.chains import is_cut_short, read_chain
from compare.temponest.config import arrange_par, config_text
from compare.temponest.program import TemponestError, is_installed
from kalmanbrake.timing.syntax.par import parse_par
from simulate import Glitch

RECORDED = DATA / "temponest"


@needs_data
@pytest.mark.parametrize("run", ["s50_00", "s54_00", "s58_00", "s50_00_low_frequency"])
def test_recorded_runs(run):
    table = RECORDED / ("fast_low_frequency.csv" if "low" in run else "fast.csv")
    (row,) = (x for x in csv.DictReader(table.read_text().splitlines()) if x["name"] == run[:6])
    chain = read_chain(RECORDED / "runs" / run)
    assert abs(chain.samples["n"].mean() - float(row["n_mean"])) < 0.01 * float(row["n_std"])
    assert np.median(chain.samples["beta"]) == pytest.approx(float(row["beta"]), rel=1e-5)
    assert (chain.log_evidence, chain.live_points) == (pytest.approx(float(row["lnZ"])), 100)


@needs_data
@pytest.mark.parametrize(
    ("failure", "message"),
    [
        *((name, "never finite") for name in ("incred_1", "ne_sw_zero", "zero_frequency")),
        ("root_too_long", "no chain"),
        ("s50_00_prior_edge", "piles up"),
    ],
)
def test_recorded_failures(failure, message):
    with pytest.raises(TemponestError, match=message):
        read_chain(RECORDED / "failures" / failure)


def test_a_long_tail_is_not_taken_for_a_bound():
    for rng in map(np.random.default_rng, range(50)):
        gaussian = rng.normal(size=450)
        assert not any(map(is_cut_short, (gaussian, np.append(gaussian, 100), rng.standard_t(2, 450))))
        assert all(map(is_cut_short, (abs(gaussian), -abs(gaussian), rng.uniform(size=450), np.zeros(450))))


@needs_data
def test_a_chain_that_was_cut_off(tmp_path):
    shutil.copytree(RECORDED / "runs/s50_00", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    (chain,) = tmp_path.glob("results/*weights.dat")
    chain.write_bytes(chain.read_bytes()[:5000])
    with pytest.raises(TemponestError, match="incomplete or damaged"):
        read_chain(tmp_path)


@needs_data
def test_the_configuration_has_the_recorded_settings():
    assert set((RECORDED / "runs/s50_00/tn.conf").read_text().replace(" = -1\n", " = -1.0\n").splitlines()[:7]) <= set(
        config_text(3, 1e5, 100, 0.5).splitlines()
    )


@needs_data
def test_compare_reads_a_run_that_the_user_has(cli):
    pair = [RECORDED / f"pulsars/s50_00.{kind}" for kind in ("par", "tim")]
    options = "--offline", "--methods", "temponest,powerlaw", "--temponest-output", RECORDED / "runs/s50_00", "--json"
    found = cli("compare", *pair, *options, "--seed", 1).json["methods"]
    assert shift(*(found[name]["parameters"]["n"] for name in found)) < 0.2


@pytest.mark.parametrize(("fitted", "place"), [((), 3), (("RAJ", "DECJ"), 5)])
def test_the_place_of_f2(fitted, place):
    par = parse_par("PSRJ " + "long" * 30 + "\nRAJ 1:0:0 1\nDECJ 1:0:0 1\nF0 1\nF1 -1e-14\nF3 1e-30 1\nNE_SW 0\n", "")
    assert arrange_par(par, fitted) == place
    assert [(x.key, x.fit) for x in par.matching(r"F\d")] == [("F0", 1), ("F1", 1), ("F2", 1)]
    assert par.number("NE_SW") > 0 and len(par.word("PSRJ")) < 20


@pytest.mark.parametrize(
    ("script", "message"), [("exit 0", "no chain"), ("kill -11 $$", "status -11"), ("exec sleep 600", "time limit")]
)
def test_a_program_that_fails_costs_only_its_own_entry(script, message, cli, tmp_path):
    simulation, program = made(toas=20), tmp_path / "not tempo2; $(really)"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    line = "compare", *write_pair(tmp_path, simulation.par(), simulation.tim()), "--offline", "--tempo2", program
    found = cli(*line, "--methods", "temponest,least-squares", "--time-limit", 2, "--json", status=1).json["methods"]
    assert message in found["temponest"]["error"]
    assert found["least-squares"]["status"] == "ok"


@pytest.mark.tempo2
@pytest.mark.skipif(not is_installed(None), reason="TEMPONEST is not installed")
def test_the_real_program_agrees_with_our_own_fits(cli, tmp_path):
    """The par file's n is far outside the prior about the true one, and the glitch must be marginalised."""
    simulation = made(toas=40, sigma2=1e-52, nudot=-1e-10, par_n=4.0, glitches=[Glitch(57600.0, 1e-7)])
    line = "compare", *write_pair(tmp_path, simulation.par(), simulation.tim()), "--offline", "--out", tmp_path / "out"
    found = cli(*line, "--methods", "temponest,powerlaw", "--json").json["methods"]
    assert shift(*(found[name]["parameters"]["n"] for name in found)) < 0.25
    assert (tmp_path / "out/temponest/tn.conf").exists()
