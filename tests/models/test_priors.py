import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kalmanbrake import InputError
from kalmanbrake.models.priors import Fixed, LogUniform, Normal, Student, Uniform, parse_prior

finite, positive = st.floats(-1e15, 1e15), st.floats(1e-30, 1e15)


@given(finite, positive, st.floats(-2, 2))
def test_what_a_result_stores_reads_back(x, y, tilt):
    for prior in (Fixed(x), Normal(x, y), Uniform(-y, y, tilt), LogUniform(y, 2 * y)):
        assert parse_prior("x", str(prior)) == prior


@given(st.floats(-1, 1))
def test_a_tilted_prior_is_normalised(tilt):
    prior = Uniform(-50, -20, tilt)
    x = prior.from_unit((np.arange(100_000) + 0.5) / 100_000)
    assert np.exp(prior.log_tilt(x)).mean() == pytest.approx(1, rel=1e-6)
    assert np.diff(prior.log_tilt(np.array([-30.0, -29.0])))[0] == pytest.approx(tilt * np.log(10), abs=1e-12)


@given(st.floats(-60, -10), st.floats(0.3, 5))
def test_the_learnt_prior_is_a_cut_student_t(centre, scale):
    prior, law = Student(-50, -20, centre=centre, below=scale, above=scale), stats.t(2, centre, scale)
    x = np.linspace(-50, -20, 7)
    np.testing.assert_allclose(np.exp(prior.log_tilt(x)) / 30, law.pdf(x) / (law.cdf(-20) - law.cdf(-50)), rtol=1e-7)
    assert parse_prior("x", str(prior)) == prior


def test_python_values():
    assert [parse_prior("x", given) for given in (2, (1, 3.5), np.float64(4))] == [Fixed(2), Uniform(1, 3.5), Fixed(4)]


@pytest.mark.parametrize("text", ["", "a", "2..1", "1..inf", "log:0..1", "normal:0,0", "normal:1", "log:1..2,tilt=1"])
def test_bad_text(text):
    with pytest.raises(InputError, match="efac"):
        parse_prior("efac", text)
