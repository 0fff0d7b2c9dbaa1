"""How many exponential decays follow each glitch, and their sizes and time scales."""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.optimize import least_squares

from ...pulsar import DAY, Array, Decay, Glitch, Pulsar
from ..glitches.terms import decay_names, decay_shape, fitted_steps, time_since
from .probe import Probe

MOST_DECAYS = 3
EVIDENT = 14.0  # the fall in χ² that earns a decay its place. Chance gives as much to about one glitch in a thousand
HINTED = 7.0  # noise that was fitted without a decay has absorbed much of it, so a first look asks for less
SHORTEST, LONGEST = 0.1 * DAY, 1000 * DAY
_APART = math.log(2.0)  # two closer time scales would only mimic some other shape, with huge sizes of opposite sign
_NODES = chebpts1(36)
_TO_SERIES = np.linalg.inv(chebvander(_NODES, len(_NODES) - 1))


class _Family:
    """Every decay that one glitch could have. Its whitened column is smooth in ln τ, so a few nodes give the rest."""

    def __init__(self, probe: Probe, since: Array, low: float, high: float) -> None:
        self.low, self.high = low, high
        taus = np.exp(low + (high - low) * (_NODES + 1) / 2)
        self.nodes = probe.unexplained(probe.whiten(decay_shape(since[:, None], taus)))

    def weights(self, logs: Array) -> Array:
        """The sums of the nodes that make the columns for these ln τ."""
        x = np.clip(2 * (logs - self.low) / (self.high - self.low) - 1, -1, 1)
        return (np.cos(np.outer(np.arccos(x), np.arange(len(_NODES)))) @ _TO_SERIES).T

    def best(self, residuals: Array, others: Array, start: Array, least: float) -> Array:
        """ln τ of the decays that each lower χ² by `least`, when the columns `others` are fitted as well."""
        both, basis = np.column_stack([self.nodes, residuals]), np.linalg.qr(others)[0]
        factor = np.asarray(np.linalg.qr(both - basis @ (basis.T @ both), mode="r"))
        grid = np.linspace(self.low, self.high, 60)

        def rest(logs: Array, target: Array = factor[:, -1]) -> Array:
            basis = np.linalg.qr(factor[:, :-1] @ self.weights(logs))[0]
            return target - basis @ (basis.T @ target)

        def cost(logs: Array) -> float:
            return float(np.square(rest(logs)).sum()) + least * len(logs)

        def polished(logs: Array) -> Array:
            found = np.sort(least_squares(rest, logs, bounds=(self.low, self.high), xtol=1e-5, max_nfev=25).x)
            return found if (np.diff(found) > _APART).all() else np.sort(logs)

        logs, tried = np.empty(0), [np.empty(0)]
        while len(logs) < MOST_DECAYS:
            free = grid[(np.abs(grid[:, None] - logs) > _APART).all(axis=1)]
            columns = rest(logs, factor[:, :-1] @ self.weights(free))
            gains = (rest(logs) @ columns) ** 2 / (np.square(columns).sum(axis=0) + 1e-300)
            if not (gains > least / 4).any():  # with the others free to move, it may yet gain much more
                break
            tried.append(logs := polished(np.append(logs, free[gains.argmax()])))
        start = np.sort(np.clip(start, self.low, self.high))
        if 0 < len(start) <= MOST_DECAYS and (np.diff(start) > _APART).all():
            tried.append(polished(start))
        return min(tried, key=cost)


def _log_range(pulsar: Pulsar, glitch: Glitch) -> tuple[float, float] | None:
    """A decay must reach a few TOAs, or it would only fit an outlier. One that the par file gives widens the range."""
    since = time_since(pulsar, glitch)
    later = min((x.mjd for x in pulsar.glitches if x.mjd > glitch.mjd), default=math.inf)
    after = since[(since > 0) & (pulsar.mjd < later)]
    if len(after) < 6:
        return None
    given = [tau for _, tau in glitch.decays if after[0] < 8 * tau]
    low = min([max(SHORTEST, after[0] / (6 if since[0] else 2), (after[3] - after[0]) / 5), *given])
    high = max([min(LONGEST, 2 * since[-1]), *given])
    return (math.log(low), math.log(high)) if high > 1.5 * low else None


def fit_recoveries(probe: Probe, pulsar: Pulsar, least: float) -> tuple[list[Glitch], list[str]]:
    """The pulsar's glitches with the decays that the TOAs ask for, and the parameters to fit. `probe` has no decays."""
    families = {
        glitch: _Family(probe, time_since(pulsar, glitch), *reach)
        for glitch in pulsar.glitches
        if (reach := _log_range(pulsar, glitch))
    }
    logs = {glitch: np.log([tau for _, tau in glitch.decays]) for glitch in families}

    def columns(without: Glitch | None = None) -> Array:
        parts = [family.nodes @ family.weights(logs[x]) for x, family in families.items() if x is not without]
        return np.column_stack([np.empty((len(pulsar.t), 0)), *parts])

    for glitch, family in families.items():
        logs[glitch] = family.best(probe.residuals, columns(glitch), logs[glitch], least)
    scale = np.linalg.norm(final := columns(), axis=0)
    sizes = iter(np.linalg.lstsq(final / scale, probe.residuals)[0] / scale)

    glitches, fitted = [], fitted_steps(pulsar)
    for glitch in pulsar.glitches:
        glitches.append(replace(glitch, decays=tuple(Decay(next(sizes), math.exp(x)) for x in logs.get(glitch, ()))))
        for index, log in enumerate(logs.get(glitch, ())):
            inside = families[glitch].low + 0.01 < log < families[glitch].high - 0.01
            fitted += decay_names(glitch, index)[: 1 + inside]  # a time scale at the end of its range is held there
    return glitches, fitted
