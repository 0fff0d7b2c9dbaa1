"""Each torque's series against its differential equation, solved at 30 digits."""

import mpmath as mp
import pytest

from kalmanbrake import InputError
from kalmanbrake.models.catalogue import find_torque
from kalmanbrake.models.torques import secular_tail

NU, NUDOT, REACH = 29.9, -3.77e-10, 1.5e9


@pytest.mark.parametrize(
    ("name", "n", "law"),
    [
        ("free", 2.51, lambda u, x: x ** mp.mpf(2.51)),
        ("free", 1.0, lambda u, x: x),  # the closed form has poles here
        ("free", 2.0, lambda u, x: x**2),
        ("free", -4.0, lambda u, x: x**-4),
        ("dipole+quadrupole", 3.5, lambda u, x: 0.75 * x**3 + 0.25 * x**5),
        ("evolving", 1.0, lambda u, x: mp.exp(-2 * u) * x**3),
    ],
)
def test_the_phase_solves_the_torque_law(name, n, law):
    # u = ν̇t/ν grows toward the past. The second unknown is the phase, in units of ν²/ν̇.
    with mp.workdps(30):
        u = mp.mpf(NUDOT) * -REACH / NU
        phase = mp.odefun(lambda u, y: [law(u, y[0]), y[0]], 0, [1, 0])(u)[1]
        exact = float((phase - u - u**2 / 2) * NU**2 / NUDOT)
    assert secular_tail(find_torque(name), NU, NUDOT, n, REACH)(-REACH) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "bounds"),
    [
        *{"dipole": (3, 3), "quadrupole": (5, 5), "r-mode": (7, 7), "wind": (2, 3)}.items(),
        *{"n=2.5": (2.5, 2.5), "n=1..7": (1, 7), "n=-2..-1": (-2, -1), "free": (-1e15, 1e15)}.items(),
    ],
)
def test_names(name, bounds):
    assert find_torque(name).prior.bounds == bounds


@pytest.mark.parametrize("name", ["magnetic", "n=", "n=7..1", "n=nan", "n=1..2..3"])
def test_bad_names(name):
    with pytest.raises(InputError):
        find_torque(name)
