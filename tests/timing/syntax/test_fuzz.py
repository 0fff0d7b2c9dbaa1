"""Mangled files must end in a result or an InputError."""

import random
import subprocess
import sys
from pathlib import Path

import pytest
from support import made, write_pair

import kalmanbrake as kb
from kalmanbrake.timing.meaning.preparation import prepare
from kalmanbrake.timing.read_options import ReadOptions
from simulate import Glitch

VALUES = "0 -1 1 2 -2 nan inf 1e9999 1e-9999 1e99 1e-99 1D3 99999999999999999999999 0.5 57500 1:2:3 . - # @ / é \0 ٣ ²"
TIM_WORDS = "C I INCLUDE psr.tim SKIP NOSKIP END TIME PHASE JUMP EFAC EQUAD SIGMA EMAX FMIN INFO FORMAT MJD"
FLAGS = "-pn -pnadd -padd -to -dmo -radd"
SPIN_KEYS = "F0 F1 F2 F19 F99 P0 P1 PEPOCH GLEP_1 GLEP_0 GLEP_ GLF0_2 GLTD_1 GLF0D_1 WAVE1 IFUNC1 TRACK"
OTHER_KEYS = "START FINISH UNITS EPHVER BINARY T2 BTX PB FB1 KIN RAJ DECJ ELONG DM PSRJ"
WORDS = f"{VALUES} {TIM_WORDS} {FLAGS} {SPIN_KEYS} {OTHER_KEYS}".split()
FIXED_COLUMNS = [
    "@               1400.0  57100.12345678901234   100.0                 0.1",
    " a_parkes_name             1400.0  57100.1234567890123    0.10  100.00        @",
    "1748-2021 57100.123456789012 21.71  1400.000  0.000000  GB",
]


def mangled(text, rng):
    lines = [line.split(" ") for line in text.splitlines()]
    for _ in range(rng.choice([0, 1, 1, 2, 5])):
        line, kind = rng.choice(lines), rng.randrange(6)
        at = rng.randrange(len(line) + 1)
        if kind < 2:
            line[at : at + kind] = [rng.choice(WORDS)]
        elif kind == 2:
            del line[at:]
        else:
            new = {3: rng.choices(WORDS, k=rng.randint(1, 4)), 4: list(line), 5: rng.choice(FIXED_COLUMNS).split(" ")}
            lines.insert(rng.randrange(len(lines)), new[kind])
    data = bytearray("\n".join(map(" ".join, lines)).encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data))] if rng.random() < 0.05 else data)


def fuzz(folder, seeds, read):
    """How many were read, and how many refused."""
    simulation, counts = made(toas=10, glitches=[Glitch(57600.0, 1e-7)]), [0, 0]
    par, tims = simulation.par(), (simulation.tim(), "\n".join(FIXED_COLUMNS * 2).replace("57100", "57200", 2))
    for seed in seeds:
        rng = random.Random(seed)
        try:
            read(*write_pair(folder, mangled(par, rng), mangled(tims[rng.random() < 0.2], rng)))
            counts[0] += 1
        except kb.InputError:
            counts[1] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    return counts


@pytest.mark.slow
def test_the_text_layer_within_a_cap_on_time_and_memory(tmp_path):
    script = (
        "import resource, sys, pathlib, test_fuzz as f;"
        "resource.setrlimit(resource.RLIMIT_CPU, (120, 120)); resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30));"
        "print(*f.fuzz(pathlib.Path(sys.argv[1]), range(4000), f.text_only))"
    )
    here = Path(__file__).parent
    script = f"import sys; sys.path += {[str(here), str(here.parents[1] / 'helpers')]!r}; {script}"
    read, refused = map(int, subprocess.check_output([sys.executable, "-c", script, tmp_path]).split())
    assert min(read, refused) > 500


def text_only(par, tim):
    return prepare(par, tim, ReadOptions(offline=True))


def test_the_whole_reader(tmp_path):
    assert min(fuzz(tmp_path, range(4000, 4120), lambda par, tim: kb.load(par, tim, offline=True))) > 10
