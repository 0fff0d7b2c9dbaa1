"""Against tempo2's own figures in public files."""

import re

import numpy as np
import pytest
from support import DATA, codes, load_text, needs_data, real

import kalmanbrake as kb

pytestmark = needs_data


@pytest.mark.parametrize("name", ["J0942-5552", "J1048-5832", "J1141-6545", "J0437-4715", "J2241-5236", "J1909-3744"])
def test_the_rms_is_tempo2s(name):
    tres = float(re.search(r"TRES\s+(\S+)", (DATA / f"utmost/{name}.par").read_text())[1])
    assert real(name).rms_us == pytest.approx(tres, rel=0.01)


def formats(par, tim):
    return kb.load(DATA / "formats" / par, DATA / "formats" / tim, DATA / "clock", offline=True)


def test_princeton_and_itoa_give_the_same_toas():
    princeton, itoa = formats("NGC6440E.par", "NGC6440E.tim"), formats("NGC6440E.par", "NGC6440E.itoa")
    np.testing.assert_allclose(princeton.t, itoa.t, atol=1.1e-6, rtol=0)
    assert princeton.rms_us == pytest.approx(1090.6, abs=0.1)


def test_vela_with_its_wave_terms():
    pulsar = formats("vela_wave.par", "vela_wave.tim")
    assert pulsar.rms_us == pytest.approx(310.8, abs=0.1)
    assert "whitening-removed" in codes(pulsar)
    assert "WAVE" not in pulsar.par


def test_the_parkes_format(tmp_path):
    text = (DATA / "formats/parkes.toa").read_text()
    pulsar = load_text(tmp_path, "PSRJ J2044+28\nF0 0.618\nF1 -1e-15\nPEPOCH 58900\n", text)
    rows = sorted([float(x) for x in line.split()[2:5:2]] for line in text.splitlines() if line.endswith("@"))
    np.testing.assert_allclose(np.column_stack([pulsar.mjd, pulsar.errors * 1e6]), rows, rtol=1e-14)
