"""The tuned filter against the plain one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kalmanbrake.kalman.batch import marginalise
from kalmanbrake.kalman.plain import gains, whiten
from kalmanbrake.kalman.systems import Observations, Systems


def problem(seed, size, columns, count, shared, states=4):
    rng = np.random.default_rng(seed)
    steps = np.append(0, rng.exponential(1, size - 1) * (rng.random(size - 1) > 0.1))
    seen = Observations(
        steps, rng.normal(size=(size, columns + 1)), rng.uniform(0.5, 2, size), rng.integers(0, 3, size)
    )
    kinds = np.arange(count) // shared
    drift = np.triu(rng.normal(size=(count, states, states)), 1) - np.eye(states) * rng.random((count, states, 1))
    roots = rng.normal(size=(2, count, states, states))
    diffusion = (roots[0] @ roots[0].mT)[kinds] * 2.0 ** rng.integers(-3, 3, (count, 1, 1))
    return seen, Systems(drift[kinds], diffusion, roots[1] @ roots[1].mT, *rng.uniform(0.5, 2, (2, count, 3)))


def plainly(seen, systems):
    known = gains(seen, systems)
    factors = np.linalg.qr(whiten(known, seen.columns).swapaxes(0, 1))[1]
    pivots = np.diagonal(factors, axis1=1, axis2=2)
    spare = len(seen.steps) - seen.columns.shape[1] + 1
    total = np.log(known.variance).sum(axis=0) + 2 * np.log(np.abs(pivots[:, :-1])).sum(axis=1) + pivots[:, -1] ** 2
    return -(total + spare * np.log(2 * np.pi)) / 2, factors * np.sign(pivots)[:, :, None]


@given(st.integers(0, 2**31), st.integers(12, 200), st.integers(0, 9), st.integers(1, 80), st.sampled_from([1, 5, 70]))
def test_any_sizes_and_any_sharing_of_step_matrices(seed, size, columns, count, shared):
    case = problem(seed, size, columns, count, shared)
    for tuned, plain in zip(marginalise(*case), plainly(*case), strict=True):
        np.testing.assert_allclose(tuned, plain, rtol=1e-8, atol=1e-8)


def test_another_number_of_states():
    case = problem(1, 40, 2, 9, 1, states=2)
    np.testing.assert_allclose(marginalise(*case)[0], plainly(*case)[0], rtol=1e-10)


@pytest.mark.parametrize("field", Systems._fields)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_broken_system_gives_minus_infinity_and_spares_its_neighbours(field, bad):
    seen, systems = problem(2, 40, 2, 9, 1)
    expected = marginalise(seen, systems)[0]
    getattr(systems, field)[3], expected[3] = bad, -np.inf
    np.testing.assert_array_equal(marginalise(seen, systems)[0], expected)
