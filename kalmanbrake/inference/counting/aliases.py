"""TOAs at a regular cadence give ν only up to whole cycles per period, so a jump in ν can hide any number of them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...errors import Note
from ...pulsar import DAY, Array
from .expectations import Expectations
from .learning import Replay
from .outward import SURE
from .series import Series, observations
from .sweep import History

SIDEREAL_DAY = 0.99726956633
_REGULAR = 0.9  # the least length of the mean of the TOAs' phasors at a period that they keep to
_RUN, _TRANSITS = 12, 0.995  # and in a run of so many transits, which scatter by under half an hour
_RESOLVED = 7.0  # the ln likelihood by which an alias must lose
_LOST = 3  # doubtful gaps in a row, after which ν may have been found again on an alias


def cadence(series: Series) -> float | None:
    """The longest period that the observations keep to, of their usual interval and the two days."""
    t = series.t[observations(series)]
    if len(t) < 6:
        return None

    def regularity(period: float) -> float:
        return float(abs(np.exp(2j * np.pi * t / period).mean()))

    day = max((SIDEREAL_DAY, 1.0), key=regularity)
    usual = day * max(np.rint(np.median(np.diff(t)) / day), 1)
    if kept := [float(period) for period in (usual, day) if regularity(period) > _REGULAR]:
        return kept[0]
    # A telescope may have been a transit instrument for only part of the span, as Molonglo was.
    runs = np.abs(np.convolve(np.exp(2j * np.pi * t / SIDEREAL_DAY), np.ones(_RUN) / _RUN, "valid"))
    return SIDEREAL_DAY if np.mean(runs > _TRANSITS) > 0.1 else None


def alias_notes(period: float | None, jumps: bool) -> list[Note]:
    if period is None:
        return []
    size = f"{1e6 / (period * DAY):.3g} µHz"
    if period % 1:
        message = (
            f"TOAs taken at one sidereal time, as at transit, give ν only up to an alias of {size}. The par file's F0, "
            "and each glitch, may be wrong by a multiple of it. Check them against another telescope."
        )
        return [Note("sidereal-alias", message)]
    message = f"The TOAs keep to a period of {period:g} d, so each jump in ν may be wrong by a multiple of {size}."
    return [Note("cadence-alias", message)] if jumps else []


def with_alias_doubt(
    series: Series, history: History, expected: Expectations, period: float, vouched: int | None
) -> Array:
    """Each count's probability, lowered between any breaks in phase where the TOAs cannot rule out an alias.

    The par file settles the alias at the TOA `vouched`.
    """
    lost = np.convolve(history.probability < SURE, np.ones(_LOST), "same") == _LOST
    edges = [0, *(np.flatnonzero(lost | history.free) + 1), len(series)]
    cycles, probability = np.rint(np.diff(series.t) / period), history.probability.copy()
    for start, stop in pairwise(edges):
        if vouched in range(start, stop) or stop - start < 2:
            continue
        part, own, gaps = series[start:stop], history.between(start, stop), slice(start, stop - 1)
        rivals = (replace(own, turns=own.turns + sign * cycles[gaps]) for sign in (0, 1, -1))
        chosen, *aliased = (Replay(part, rival, expected).run(expected) for rival in rivals)
        if max(aliased) > chosen - _RESOLVED:
            probability[gaps] = np.minimum(probability[gaps], np.where(cycles[gaps], 0.9, 1))
    return probability
