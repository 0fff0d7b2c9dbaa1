"""The examples, and the commands and code in the manual, at small sizes."""

import re
import runpy
import shlex
import shutil
import sys

import pytest
from support import ROOT, index, made, write_pair

import kalmanbrake as kb
from kalmanbrake.models import catalogue

PAGES = [ROOT / "README.md", ROOT / "benchmarks/README.md", *sorted(ROOT.glob("docs/*.md"))]
SMALL = {
    "dispersion": ["--trials", "2", "--toas", "30", "--methods", "kalman,powerlaw"],
    "fit": ["--live-points", "50"],
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))  # so that no installed TEMPONEST is found
    return tmp_path


@pytest.fixture
def example(clone, monkeypatch, capfd):
    def run(name, *words):
        monkeypatch.setattr(sys, "argv", [name, *map(str, words)])
        try:
            runpy.run_path(str(clone / "examples" / name), run_name="__main__")
        except SystemExit as stopped:
            assert not stopped.code
        return capfd.readouterr().out

    return run


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/first-fit.md"])
def test_the_commands_run(page, cli, clone):
    lines = re.findall(r"(?m)(?:^|/)kalmanbrake (.*)", "".join(blocks(page, "sh")))
    assert len(lines) > 3
    for words in (shlex.split(line, comments=True) for line in lines):
        cli(*words, *SMALL.get(words[0], []))
        assert "--out" not in words or any((clone / words[words.index("--out") + 1]).iterdir())


def test_the_python_page_runs(clone):
    names = {}
    exec("".join(blocks("docs/python.md", "python")), names)
    assert index(names["result"])["q025"] < 3 < index(names["result"])["q975"]


def test_the_models_of_the_guide_work_with_no_other_change(monkeypatch):
    names = {}
    exec("".join(blocks("docs/extending.md", "python")), names)
    monkeypatch.setitem(catalogue.NOISES, "spin-relaxation", names["SpinRelaxation"])
    monkeypatch.setitem(catalogue.TORQUES, "dipole+wind", names["DIPOLE_PLUS_WIND"])
    models = {"torque": "dipole+wind", "noise": "spin-relaxation"}
    pulsar = made(n=2.5, nudot=-5e-12, noise_values={"sigma2_spin": 1e-24, "relaxation": 1e7}, **models).pulsar()
    found = kb.fit(pulsar, sampler="quick", seed=1, **models).summary()["parameters"]
    for name, truth in (("wind_fraction", 0.25), ("log10_sigma2_spin", -24)):
        assert abs(found[name]["median"] - truth) < 2 * (found[name]["q84"] - found[name]["q16"]) < 1


def test_fit_a_file(example, clone):
    assert "P(n > 4)" in example("fit_a_file.py")
    assert index(kb.Result.load("fit-results"))["q025"] < 3 < index(kb.Result.load("fit-results"))["q975"]


def test_compare_torques(example):
    assert re.search("decisively favour quadrupole.*cannot tell", example("compare_torques.py"), re.DOTALL)


@pytest.mark.slow
def test_dispersion_run(example):
    assert example("dispersion_run.py", "--trials", 2).count("of 2 trials") == 4


@pytest.mark.slow
def test_survey_utmost(example, clone):
    for name in "ABC":
        simulation = made(ord(name), name=name, toas=30)
        write_pair(clone / "release/pulsars" / name, simulation.par(), simulation.tim(), name)
    write_pair(clone / "release/extended_pulsars/C", simulation.par(), simulation.tim(), "C")
    printed = example("survey_utmost.py", "release", "--clock-dir", clone)
    assert "Pulsars fitted: 3" in printed
    assert "A population of 3 pulsars" in printed


def test_every_warning_is_explained():
    source = "".join(path.read_text() for x in ("kalmanbrake", "compare") for path in (ROOT / x).rglob("*.py"))
    codes, manual = set(re.findall(r'Note\(\s*"([a-z-]+)"', source)), "".join(page.read_text() for page in PAGES)
    assert "misfit" in codes
    assert not {code for code in codes if f"`{code}`" not in manual}


def test_every_link_leads_somewhere():
    links = [(page, *x) for page in PAGES for x in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text())]
    assert links
    for page, file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists(), (page, file)
        if anchor:
            assert re.search(rf"(?mi)^#+ {anchor.replace('-', '[ -]')}$", target.read_text()), (page, file, anchor)
