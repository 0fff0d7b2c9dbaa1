"""One pulsar, written in every way that people write it, must give one n."""

import re
from decimal import Decimal

import numpy as np
import pytest
from support import KNOWN, codes, index, load_text, made, shift, write_pair

import kalmanbrake as kb

SIMULATION = made(toas=40, sigma2=1e-54)
PAR, TIM = SIMULATION.par(), SIMULATION.tim()
LINES = TIM.splitlines(keepends=True)[1:]
F0, F1 = (Decimal(re.search(rf"{key} (\S+)", PAR)[1]) for key in ("F0", "F1"))


def both(change):
    return change(PAR), change(TIM)


def tim_of(*parts):
    return "FORMAT 1\n" + "".join("".join(part) for part in parts)


def each_toa(form, lines=LINES):
    return [form(*line.split()[:4], int(line.split()[-1])) + "\n" for line in lines]


def rewritten(lines, seconds=0, pulses=0, flags=""):
    def form(name, frequency, mjd, error, pulse):
        return f"{name} {frequency} {Decimal(mjd) + Decimal(seconds) / 86400} {error} @ -pn {pulse + pulses} {flags}"

    return each_toa(form, lines)


def without(keys, par=PAR):
    return re.sub(rf"(?m)^({keys}) .*\n", "", par)


UNTRACKED = without("TRACK")
QUARTER = Decimal("0.25") / F0  # s
FORMS = {
    "byte-order mark": both(lambda x: x.encode("utf-8-sig")),
    "CRLF": both(lambda x: x.replace("\n", "\r\n")),
    "CR": both(lambda x: x.replace("\n", "\r")),
    "tabs": both(lambda x: x.replace(" ", "\t")),
    "UTF-16": both(lambda x: x.encode("utf-16")),
    "UTF-16 with no mark": both(lambda x: x.encode("utf-16-be")),
    "Latin-1 comment": both(lambda x: ("# Nan\xe7ay \x85 100 \xb5s\n" + x).encode("latin-1")),
    "lower case": both(str.lower),
    "blank lines": both(lambda x: x.replace("\n", "\n \n\n")),
    "no last newline": both(str.rstrip),
    "indented": both(lambda x: "  " + x.replace("\n", "\n  ")),
    "typeset minus": both(lambda x: x.replace(" -5", " −5")),
    "D exponents": (re.sub(r"(\d)e", r"\1D", PAR), TIM),
    "no F2": (without("F2|F3"), TIM),
    "another F2, held": (without("F2|F3") + "F2 3e-24\nF3 0 0\n", TIM),
    "F4 with no F3": (without("F3") + "F4 1e-42 1\n", TIM),
    "periods": (without("F0|F1") + f"P0 {1 / F0}\nP1 {-F1 / F0**2}\n", TIM),
    "P1 as tempo2 counts it": (without("F0|F1") + f"P0 {1 / F0}\nP1 {-F1 / F0**2 * 10**15}\n", TIM),
    "BRAKE": (without("F2|F3") + "BRAKE 40\n", TIM),
    "-to twice": (PAR, tim_of(LINES[:9], rewritten(LINES[9:], -3, flags="-to 1 -to 2"))),
    "one jump twice": (
        PAR + "JUMP -g a 0.01 0\nJUMP -g a 0.02 0\n",
        tim_of(LINES[:9], rewritten(LINES[9:], "-0.03", flags="-g a")),
    ),
    "a jump on a repeated flag": (
        PAR + "JUMP -g a 0.03 0\n",
        tim_of(LINES[:9], rewritten(LINES[9:], "-0.03", flags="-g a -g b")),
    ),
    "a jump by part of a name": (PAR + "JUMP NAME oa03 0.03 0\n", tim_of(LINES[:30], rewritten(LINES[30:], "-0.03"))),
    "a jump by frequency": (
        PAR + "JUMP FREQ 700 1400 0.03 0\n",
        tim_of(LINES[:9], (line.replace("1400.0", "700") for line in rewritten(LINES[9:], "-0.03"))),
    ),
    "a jump that applies to nothing": (PAR + "JUMP -g a 0.03 1\n", TIM),
    "NE_SW twice": (PAR + "NE_SW 4\nNE_SW 0\n", TIM),
    "an earlier noise fit": (PAR + "TNGlobalEF 3\nTNGLobalEQ -3\nTNRedAmp -9\nEFAC -f x 2\nTNEF -f x 2\n", TIM),
    "WAVE terms": (PAR + "WAVEEPOCH 57600\nWAVE_OM 0.004\nWAVE1 0.01 -0.02\nWAVE2 0.003 0.001\n", TIM),
    "IFUNC terms": (PAR + "SIFUNC 2 0\nIFUNC1 56900 0.01 0\nIFUNC2 57600 -0.02 0\nIFUNC3 58400 0.03 0\n", TIM),
    "WaveX terms": (PAR + "WXEPOCH 57600\nWXFREQ_0001 0.001\nWXSIN_0001 0.01\nWXCOS_0001 0.02\n", TIM),
    "START with no fit flag": (PAR + "START 57500\nFINISH 57600\n", TIM),
    "no pulse numbers": (UNTRACKED, re.sub(" -pn .*", "", TIM)),
    "TRACK -2 with no pulse numbers": (PAR, re.sub(" -pn .*", "", TIM)),
    "some pulse numbers": (PAR, re.sub(r"(toa..[1-7] .*) -pn .*", r"\1", TIM)),
    "offset pulse numbers": (PAR, tim_of(rewritten(LINES, pulses=4 * 10**18))),
    "-pnadd": (
        PAR,
        tim_of(LINES[:9], rewritten(LINES[9:10], 0, -3, "-pnadd 3"), rewritten(LINES[10:], 0, -3)),
    ),
    "-padd": (PAR, tim_of(LINES[:9], rewritten(LINES[9:], -QUARTER, flags="-padd 0.25"))),
    "-to": (PAR, tim_of(LINES[:9], rewritten(LINES[9:], -2, flags="-to 2"))),
    "TIME": (PAR, tim_of(LINES[:9], "TIME 0.2\n", rewritten(LINES[9:20], "-0.2"), "TIME -0.2\n", LINES[20:])),
    "PHASE": (PAR, tim_of(LINES[:9], "PHASE 2\n", rewritten(LINES[9:], pulses=2))),
    "SKIP and END": (PAR, tim_of("SKIP\n", rewritten(LINES, "0.1"), "NOSKIP\n", LINES, "END\n", LINES)),
    "commented INCLUDE": (PAR, tim_of("#INCLUDE gone.tim\nC INCLUDE gone.tim\n", LINES)),
    "out of order": (PAR, tim_of(LINES[1::2], LINES[::2][::-1])),
    "site bat": (PAR, TIM.replace(" @ ", " BAT ")),
    "wideband": (PAR + "DMDATA 1\n", tim_of(rewritten(LINES, flags="-pp_dm 180.2 -pp_dme 0.01"))),
    "no FORMAT line": (PAR, "".join(LINES)),
    "Princeton": (UNTRACKED, "".join(each_toa(lambda _, f, mjd, e, p: f"@{'':14}{f:>9}{mjd[:20]}{e:>9}"))),
    "Parkes": (
        UNTRACKED,
        "".join(each_toa(lambda n, f, mjd, e, p: f" {n:24}{f:>9}  {mjd[:19]}{'0.00':>8}{e:>8}{'@':>9}")),
    ),
}
WARNINGS = {
    "periods": "period-converted",
    "a jump that applies to nothing": "par-ignored",
    "NE_SW twice": "par-repeated",
    "an earlier noise fit": "noise-set-aside",
    "WAVE terms": "whitening-removed",
    "IFUNC terms": "whitening-removed",
    "WaveX terms": "whitening-removed",
    "TRACK -2 with no pulse numbers": "pulse-numbers-missing",
    "some pulse numbers": "pulse-numbers-partial",
    "SKIP and END": "dropped-skip",
    "TIME": "tim-offsets",
    "wideband": "wideband",
}


def n_of(pulsar):
    return index(kb.fit(pulsar, noise="brownian", sampler="quick", seed=1, priors=KNOWN | {"log10_diffusion": -42}))


@pytest.fixture(scope="module")
def clean():
    return n_of(SIMULATION.pulsar())


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_n(form, clean, tmp_path):
    pulsar = load_text(tmp_path, *FORMS[form])
    assert len(pulsar.t) == 40
    assert shift(n_of(pulsar), clean) < 1e-4
    assert form not in WARNINGS or WARNINGS[form] in codes(pulsar)


def test_includes_start_from_their_own_file_in_any_folder(clean, tmp_path):
    folder = tmp_path / "mes données $HOME; [é]"
    paths = write_pair(folder, PAR, tim_of("INCLUDE sub dir/a.tim\n", LINES[30:]))
    (folder / "sub dir").mkdir()
    (folder / "sub dir/a.tim").write_text(tim_of(LINES[:10], "INCLUDE ../b.tim\n"))
    (folder / "b.tim").write_text(tim_of(LINES[10:30]))
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    pulsar = kb.load(*map(str, paths), offline=True)
    assert shift(n_of(pulsar), clean) < 1e-4
    assert len(pulsar.inputs) == 4
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


@pytest.mark.parametrize(
    ("par", "opening", "flags", "closing"),
    [(PAR, "JUMP\n", "", "JUMP\n"), (PAR + "JUMP -be new 0 1\n", "", "-be new", "")],
)
def test_a_jump_absorbs_an_offset(par, opening, flags, closing, tmp_path):
    def found(seconds):
        tim = tim_of(LINES[:9], opening, rewritten(LINES[9:20], seconds, flags=flags), closing, LINES[20:])
        return load_text(tmp_path, par, tim)

    moved, plain = found("0.1"), found(0)  # ν changes by under 10⁻⁵ Hz over the span
    np.testing.assert_allclose(plain.phase - moved.phase, 0.1 * (moved.design - moved.design.mean())[:, 0], atol=1e-6)


def test_brake_numbers_the_pulses(tmp_path):
    crab = made(toas=40, nu=29.9, nudot=-3.77e-10, n=2.5, noise="white", efac=0.0, days=1000.0)
    assert load_text(tmp_path, without("F[2-9]|TRACK", crab.par()) + "BRAKE 2.5\n", crab.tim()).rms_us < 10


def test_two_toas_at_one_instant_count_as_one_better_one(tmp_path):
    twice = load_text(tmp_path, PAR, tim_of(LINES, [f"{line.rstrip()} -be other\n" for line in LINES]))
    better = load_text(tmp_path, PAR, TIM.replace(" 100 @", f" {100 / 2**0.5} @"))
    assert len(twice.t) == 80
    assert shift(n_of(twice), n_of(better)) < 1e-4


@pytest.mark.parametrize(
    ("extra", "options"), [("START 57300 1\nFINISH 58000 1\n", {}), ("", {"mjd_range": (57300, 58000)})]
)
def test_a_range_of_mjds(extra, options, tmp_path):
    inside = [line for line in LINES if 57300 < float(line.split()[2]) < 58000]
    pulsar = load_text(tmp_path, PAR + extra, TIM, **options)
    assert pulsar.fingerprint() == load_text(tmp_path, PAR, tim_of(inside)).fingerprint()
    assert any(f"{40 - len(inside)} TOAs outside" in note.message for note in pulsar.warnings)


@pytest.mark.parametrize(
    ("commands", "error_us"), [("EFAC 2\n", 200), ("EQUAD 75\n", 125), ("EQUAD 75\nEFAC 2\n", 250), ("SIGMA 7\n", 7)]
)
def test_commands_that_change_errors(commands, error_us, tmp_path):
    pulsar = load_text(tmp_path, PAR, tim_of(LINES[:10], commands, LINES[10:]))
    np.testing.assert_allclose(pulsar.errors * 1e6, [100] * 10 + [error_us] * 30)
    assert "tim-errors" in codes(pulsar)


@pytest.mark.parametrize(("tim", "name"), [(TIM, "Crab7"), (TIM, "CC"), ("".join(LINES), "Ctoa7")], ids=range(3))
def test_a_toa_named_with_c_is_dropped_as_in_tempo2_but_not_in_silence(tim, name, tmp_path):
    pulsar = load_text(tmp_path, PAR, tim.replace("toa007", name))
    assert (len(pulsar.t), "dropped-comment" in codes(pulsar)) == (39, True)
