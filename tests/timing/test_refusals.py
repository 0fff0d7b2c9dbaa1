"""Each message names the cause and, where there is one, the line."""

import gzip
import re

import pytest
from support import load_text, made, write_pair

import kalmanbrake as kb

SIMULATION = made(toas=12)
PAR, TIM = SIMULATION.par(), SIMULATION.tim()


def third(line):
    lines = TIM.splitlines()
    return "\n".join([*lines[:2], line, *lines[3:]])


def with_value(key, value):
    return re.sub(rf"(?m)^{key} .*\n", f"{key} {value}\n" if value else "", PAR)


@pytest.mark.parametrize(
    ("par", "tim", "message"),
    [
        (TIM, PAR, "psr.par looks like a tim file"),
        (PAR, third("toa 1400.0 57100.123"), "psr.tim, line 3: .* whole TOA"),
        (PAR, third("toa 1400 57100.1 0 @"), "psr.tim, line 3: the uncertainty is 0"),
        (PAR, third("toa 1400 57100.1 -5 @"), "line 3: the uncertainty is -5"),
        (PAR, third("toa 1400 57100.1 nan @"), "line 3: the uncertainty is 'nan'"),
        (PAR, third("toa 1400 57100,1 5 @"), "line 3: .*not a comma"),
        (PAR, third("toa 57100.1 1400 5 @"), "line 3: .*order of the columns"),
        (PAR, third("toa 1400 57100.1 5 atlantis"), "line 3: the site 'atlantis' is unknown"),
        (PAR, third("INCLUDE gone.tim"), "line 3: INCLUDE names 'gone.tim'"),
        (PAR, third("INCLUDE psr.tim"), "line 3: psr.tim includes itself"),
        (PAR, TIM.rstrip()[:-3], "line 13: the pulse number does not follow"),
        (PAR, "FORMAT 1\n", "no TOAs"),
        (PAR, gzip.compress(TIM.encode(), mtime=0), "unpack it"),
        (with_value("F0", ""), TIM, "no F0"),
        (with_value("F0", "-1"), TIM, "psr.par, line 4: F0"),
        (with_value("F1", "inf"), TIM, "line 5: F1 is 'inf'"),
        (with_value("PEPOCH", ""), TIM, "no PEPOCH"),
        (with_value("RAJ", "25:00:00"), TIM, "line 2: RAJ"),
        (with_value("UNITS", "UTC"), TIM, "TDB or TCB"),
        (PAR + "GLF0_1 1e-6\n", TIM, "no GLEP"),
        (PAR + "BINARY SPIRAL\n", TIM, "no binary model 'SPIRAL'"),
        (PAR + "BINARY DD\nSINI -0.3\n", TIM, "negative SINI"),
        (PAR + "START 59000 1\n", TIM, "No TOA .* within START"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_files(par, tim, message, tmp_path):
    with pytest.raises(kb.InputError, match=message):
        load_text(tmp_path, par, tim)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clock_dir": "nowhere"}, "nowhere does not exist"),
        ({"reader": "tempo"}, "no reader"),
        ({"mjd_range": (58000, 57000)}, "empty"),
        ({"mjd_range": 57000}, "FIRST..LAST"),
        ({"mjd_range": (59000, None)}, "They run from 57"),
        ({"clock_dir": ["a"]}, "must be a path"),
        ({"group_by": "be"}, "No TOA has a flag -be"),
    ],
)
def test_bad_options(options, message, tmp_path):
    with pytest.raises(kb.InputError, match=message):
        load_text(tmp_path, PAR, TIM, **options)


def test_a_missing_file_and_a_folder(tmp_path):
    par, _ = write_pair(tmp_path, PAR, TIM)
    for tim, message in ((tmp_path / "gone.tim", "gone.tim does not exist"), (tmp_path, "is not a file")):
        with pytest.raises(kb.InputError, match=message):
            kb.load(par, tim, offline=True)


def test_too_many_toas_are_refused_before_any_is_parsed(tmp_path):
    with pytest.raises(kb.InputError, match="limit of 500,000"):
        load_text(tmp_path, PAR, "FORMAT 1\n" + "this line would fail to parse as a TOA\n" * 500_001)


def test_includes_go_twenty_deep_and_no_deeper(tmp_path):
    for depth in range(1, 21):
        (tmp_path / f"{depth}.tim").write_text(f"INCLUDE {depth - 1}.tim\n")
    (tmp_path / "0.tim").write_text(TIM)
    assert len(load_text(tmp_path, PAR, "INCLUDE 19.tim\n").t) == 12
    with pytest.raises(kb.InputError, match="20 deep"):
        load_text(tmp_path, PAR, "INCLUDE 20.tim\n")
