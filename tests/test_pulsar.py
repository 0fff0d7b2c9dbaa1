import pickle
from dataclasses import replace

import numpy as np
from support import KNOWN, load_text, made

import kalmanbrake as kb
from simulate import Glitch

MADE = made(toas=30, glitches=[Glitch(57900, 2e-7, -1e-16), Glitch(57400, 1e-7)])


def test_a_pulsar_carries_its_glitches_and_where_each_toa_came_from(tmp_path):
    head, *lines = MADE.tim().splitlines()
    pulsar = load_text(tmp_path, MADE.par(), "\n".join([head, "# newest first", *reversed(lines)]))
    assert pulsar.lines == tuple(range(32, 2, -1))
    assert set(pulsar.files) == {str(tmp_path / "psr.tim")}
    assert [(x.label, x.mjd, x.dnu, x.dnudot) for x in pulsar.glitches] == [
        ("2", 57400, 1e-7, 0),
        ("1", 57900, 2e-7, -1e-16),
    ]
    assert pulsar.glitches == MADE.pulsar().glitches


def test_a_pulsar_pickled_by_the_first_release_gives_the_same_fit():
    new, old = MADE.pulsar(), MADE.pulsar()
    for name in ("frequencies", "files", "lines", "glitches"):
        del vars(old)[name]
    one, other = (kb.fit(x, sampler="quick", seed=1, priors=KNOWN) for x in (pickle.loads(pickle.dumps(old)), new))
    np.testing.assert_array_equal(one.tracks["nu"], other.tracks["nu"])


def test_a_script_may_cut_a_pulsar_down_by_the_fields_of_the_first_release():
    pulsar = MADE.pulsar()
    cut = replace(pulsar, **{x: getattr(pulsar, x)[5:] for x in ("t", "phase", "errors", "design", "groups")})
    assert len(cut.lines) == len(cut.files) == len(cut.frequencies) == 25
