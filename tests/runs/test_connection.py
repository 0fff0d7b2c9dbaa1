import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from support import DATA, codes, made, needs_data, write_pair

import kalmanbrake as kb

NAME = "J0942-5552"


@pytest.fixture
def pair(tmp_path):
    """The files without their pulse numbers, and the tim file with them."""
    simulation = made(sigma2=1e-46, toas=80)
    par = simulation.par().replace("TRACK -2", "START 57100 1 # as fitted")
    return *write_pair(tmp_path, par, re.sub(r" -pn \d+", "", simulation.tim())), simulation.tim()


def test_the_command_gives_back_the_simulators_numbers(cli, pair, tmp_path):
    par, tim, truth = pair
    out = tmp_path / "out"
    assert "phase-wrap" in codes(kb.load(par, tim))
    summary = cli("connect", par, tim, "--out", out, "--json").json
    assert (out / f"{NAME}.tim").read_text() == truth
    assert summary == json.loads((out / "connection.json").read_text()) == kb.connect(par, tim, out)
    assert "range-lifted" in codes(summary)
    assert (out / "connection.png").read_bytes().startswith(b"\x89PNG")
    again = kb.load(out / f"{NAME}.par", out / f"{NAME}.tim")
    assert len(again.t) == summary["n_toas"] == 80
    assert "phase-wrap" not in codes(again)

    assert "another run" in cli("connect", par, tim, "--out", out, "--mjd-range", "..58000", status=2).err
    assert "--find-glitches" in cli("connect", par, tim, "--out", out, "--mjd-range", "..58000", "--force").out
    assert kb.load(out / f"{NAME}.par", out / f"{NAME}.tim").mjd[-1] < 58000
    own = cli("connect", out / f"{NAME}.par", out / f"{NAME}.tim", "--out", out, "--force", status=2)
    assert "its own input" in own.err


def test_the_users_numbers_are_kept_unless_recounted(pair, tmp_path):
    par, tim, truth = pair
    shifted = re.sub(r"-pn (\d+)", lambda x: f"-pn {int(x[1]) + 10**18}", truth).splitlines(keepends=True)
    tim.write_text("".join(x if 30 < i < 40 or i == 70 else re.sub(r" -pn \d+", "", x) for i, x in enumerate(shifted)))
    assert kb.connect(par, tim, tmp_path / "kept")["n_numbered"] == 10
    assert (tmp_path / f"kept/{NAME}.tim").read_text() == "".join(shifted)
    tim.write_text(re.sub(r"-pn (\d+)", lambda x: f"-pn {int(x[1]):.5E}", truth))  # as a spreadsheet saves them
    with pytest.raises(kb.InputError, match="--recount"):
        kb.connect(par, tim)
    kb.connect(par, tim, tmp_path / "anew", recount=True)
    assert (tmp_path / f"anew/{NAME}.tim").read_text() == truth


def test_hopeless_input_leaves_nothing(cli, pair, tmp_path):
    par, tim, _ = pair
    par.write_text(re.sub(r"F0 \S+", "F0 1.51", par.read_text()))
    assert "Check F0" in cli("connect", par, tim, "--out", tmp_path / "out", status=2).err
    assert not (tmp_path / "out").exists()


@pytest.mark.tempo2
@pytest.mark.skipif(not shutil.which("tempo2"), reason="tempo2 is not installed")
def test_tempo2_follows_the_count(pair, tmp_path):
    par, tim, truth = pair
    lines = tim.read_text().splitlines()
    lines[20] += " -pnadd 4"
    lines[40] += "\nPHASE 2"
    tim.write_text("\n".join([*lines, lines[60], ""]))
    par.write_text(par.read_text() + "PHASE -1 57900\n")
    kb.connect(par, tim, tmp_path / "out")
    write_pair(tmp_path / "true", made(sigma2=1e-46, toas=80).par(), truth, NAME)

    def residuals(folder):
        words = ["-f", f"{NAME}.par", f"{NAME}.tim", "-nofit", "-output", "general2", "-s", "turns {pre_phase}\n"]
        printed = subprocess.check_output(["tempo2", *words], cwd=tmp_path / folder, text=True)
        return np.array(re.findall(r"turns (\S+)", printed), float)

    ours, true = residuals("out"), residuals("true")
    assert np.ptp(true) > 3
    assert np.ptp(ours - [*true, true[59]]) < 1e-4


@needs_data
def test_the_magnetars_antiglitch_is_found_after_counting(tmp_path):
    files = [DATA / f"young/magnetar/1E2259+586.{kind}" for kind in ("par", "tim")]
    written = kb.connect(*files, tmp_path, offline=True)["files"]
    pulsar = kb.load(tmp_path / written["par"], tmp_path / written["tim"], offline=True)
    (glitch,) = kb.fit(pulsar, sampler="quick", seed=1, find_glitches=True).summary()["glitches"]
    assert 58559 < glitch["mjd"]["q025"] < 58574 < glitch["mjd"]["median"] < glitch["mjd"]["q975"] < 58603
    assert glitch["dnu"]["median"] / pulsar.nu == pytest.approx(-5.8e-7, rel=0.3)  # Younes et al. (2020)
