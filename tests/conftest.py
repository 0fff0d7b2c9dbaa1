import json
import os
import socket
import sys
from dataclasses import dataclass
from importlib.util import find_spec

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")  # the matrices are small, and tests run side by side

import pytest
from hypothesis import HealthCheck, settings

from kalmanbrake.cli import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """A test that looks up any host but this one fails, even if the code under test hides the error."""
    look_up, asked = socket.getaddrinfo, []

    def guarded(host, *rest, **options):
        if host not in ("127.0.0.1", "localhost", "::1", None, "", socket.gethostname()):
            asked.append(host)
            raise socket.gaierror("tests use no network")
        return look_up(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    yield
    assert not asked


@pytest.fixture(autouse=True)
def tempo2_only_where_marked(request, monkeypatch):
    """An installed tempo2 lends its clock files and ephemerides, which other tests must not depend on."""
    if not request.node.get_closest_marker("tempo2"):
        monkeypatch.delenv("TEMPO2", raising=False)
    elif not (find_spec("libstempo") and "TEMPO2" in os.environ):
        pytest.skip("tempo2 and libstempo are not installed")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command in this process, and check its exit status."""

    def run(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["kalmanbrake", *map(str, words)])
        with pytest.raises(SystemExit) as stopped:
            main()
        outcome = Outcome(stopped.value.code or 0, *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run
