import dense
import numpy as np
import pytest
from support import made

from compare import theory
from kalmanbrake import Brownian

SPAN, NUDDOT = 1314 * 86400.0, 5.262e-27


@pytest.mark.parametrize(("t", "gamma_nudot"), [(1e5, 1e-13), (SPAN, 1e-13), (SPAN, 1e-8), (SPAN, 0.0)])
def test_covariances_against_a_matrix_exponential(t, gamma_nudot):
    noise = Brownian(2.5e-50, 1e-6, 0.0, gamma_nudot)
    exact = dense.as_array(dense.step(noise.drift(), noise.diffusion(), t)[1])
    found = [f(t, 2.5e-50, 1e-6, gamma_nudot) for f in (theory.nudot_variance, theory.nudot_nuddot_covariance)]
    np.testing.assert_allclose(
        [*found, theory.nuddot_variance(t, 2.5e-50, 1e-6)], [*exact[2, 2:], exact[3, 3]], rtol=1e-10
    )


def test_the_nonlocal_index_of_a_power_law():
    nu, tau = 29.9 * (1 + 0.1) ** (-1 / 1.51), 10 * SPAN
    assert theory.nonlocal_index(29.9, -29.9 / (1.51 * tau), nu, -nu / (1.51 * 1.1 * tau), SPAN) == pytest.approx(2.51)


def test_both_dispersions_against_simulated_tracks():
    ends = []
    for seed in range(400):
        tracks = made(seed, sigma2=1e-54, toas=2, epochs="regular").truth()["tracks"]
        (nu1, nu2), (nudot1, nudot2) = tracks["nu"], tracks["nudot"]
        ends.append([theory.nonlocal_index(nu1, nudot1, nu2, nudot2, SPAN), nu2 * tracks["nuddot"][1] / nudot2**2])
    expected = theory.nonlocal_dispersion(1e-54, 1e-6, NUDDOT, SPAN), theory.local_dispersion(1e-54, 1e-6, NUDDOT)
    np.testing.assert_allclose(np.mean(np.square(ends), axis=0) / 9 - 1, expected, rtol=4 * (2 / 400) ** 0.5)


def test_the_threshold_is_where_the_dispersion_is_one():
    sigma2 = theory.anomalous_threshold(1e-6, NUDDOT, SPAN)
    assert theory.nonlocal_dispersion(sigma2, 1e-6, NUDDOT, SPAN) == pytest.approx(1)
