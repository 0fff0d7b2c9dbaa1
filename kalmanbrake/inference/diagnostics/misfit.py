"""Whitened residuals, which are independent unit Gaussians if the model suits the data, and three tests of that."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri

from ...errors import Note
from ...kalman.plain import gains, whiten
from ...pulsar import Array
from ..sampled import Sampled

LEAST_THRESHOLD = 4.5  # standard deviations
FALSE_ALARM = 0.002  # for each test
LAGS = 10
_GLITCH_EPOCHS = 200


@dataclass(frozen=True)
class Whiteness:
    whitened: Array
    tests: dict[str, float]
    notes: list[Note]


def check_whiteness(run: Sampled) -> Whiteness:
    """At the most probable noise, with n free whatever the torque, so that this tests the noise model alone."""
    posterior, pulsar = run.posterior, run.posterior.spin.pulsar
    observations, size = posterior.observations, len(pulsar.t)
    best = run.draws.unit[run.evaluation.log_density.argmax()]
    known = gains(observations, posterior.systems(posterior.values(best), 1))

    # A step in ν at each of these TOAs is a candidate for an unlisted glitch.
    starts = np.unique(np.linspace(0, size - 2, max(20, min(_GLITCH_EPOCHS, 4_000_000 // size))).astype(int))
    ramps = np.maximum(pulsar.t[:, None] - pulsar.t[starts], 0)
    white = whiten(known, np.column_stack([observations.columns, ramps]))[:, 0]
    width = observations.columns.shape[1] - 1
    basis = np.linalg.qr(white[:, :width])[0]
    rest = white[:, width:] - basis @ (basis.T @ white[:, width:])
    residuals, ramps = rest[:, 0], rest[:, 1:]

    room = 1 - np.square(basis).sum(axis=1)  # a TOA that the fit pins has no residual to speak of
    whitened = np.where(room > 1e-6, residuals / np.sqrt(np.maximum(room, 1e-6)), 0.0)
    lengths = np.linalg.norm(ramps, axis=0)
    steps = np.abs(residuals @ ramps) / np.where(
        lengths > 1e-7 * np.linalg.norm(white[:, width + 1 :], axis=0), lengths, np.inf
    )
    tests = {
        "largest_whitened": float(np.abs(whitened).max()),
        "largest_whitened_mjd": float(pulsar.mjd[np.abs(whitened).argmax()]),
        "largest_step": float(steps.max()),
        "largest_step_mjd": float(pulsar.mjd[starts[steps.argmax()]]),
        "correlation_p": _ljung_box(whitened),
    }
    return Whiteness(whitened, tests, _notes(tests, whitened, pulsar.mjd))


def _ljung_box(series: Array) -> float:
    """The chance that white noise would be as correlated as this."""
    size = len(series)
    lags = np.arange(1, max(1, min(LAGS, size // 5)) + 1)
    correlations = np.array([series[lag:] @ series[:-lag] for lag in lags]) / (series @ series + 1e-300)
    return float(chdtrc(len(lags), size * (size + 2) * np.sum(correlations**2 / (size - lags))))


def _notes(tests: dict[str, float], whitened: Array, mjd: Array) -> list[Note]:
    threshold = max(LEAST_THRESHOLD, -ndtri(FALSE_ALARM / 2 / len(whitened)))
    signs = []
    if tests["largest_whitened"] > threshold:
        signs.append(f"an outlier of {tests['largest_whitened']:.1f}σ at MJD {tests['largest_whitened_mjd']:.1f}")
    if tests["largest_step"] > LEAST_THRESHOLD:
        where = f"after MJD {tests['largest_step_mjd']:.1f}"
        signs.append(f"a {tests['largest_step']:.1f}σ step in ν, like an unlisted glitch, {where}")
    if tests["correlation_p"] < FALSE_ALARM:
        worst = np.abs(np.convolve(whitened[1:] * whitened[:-1], np.ones(min(LAGS, len(mjd) - 1)), "same")).argmax()
        signs.append(f"correlation (p = {tests['correlation_p']:.1g}), worst near MJD {mjd[worst]:.1f}")
    message = (
        f"The model does not suit these TOAs, so do not trust n. The whitened residuals show {'; and '.join(signs)}."
    )
    return [Note("misfit", message)] if signs else []
