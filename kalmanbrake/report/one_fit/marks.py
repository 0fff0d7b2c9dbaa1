"""What the figures of one fit share."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...pulsar import Array
from ...result import Result
from ..figures import GREEN, GREY
from ..words import Summary, distrust


def titled(summary: Summary) -> str:
    doubt = distrust(summary["warnings"])
    return summary["pulsar"] + (f" (not to be trusted: {doubt})" if doubt else "")


def glitch_epochs(result: Result, summary: Summary) -> dict[float, bool]:
    """Those within the span, and whether a search found each."""
    if "glitches" in summary:
        epochs = {glitch["mjd"]["median"]: glitch["found"] for glitch in summary["glitches"]}
    else:  # stored by an older version
        epochs = dict.fromkeys(map(float, re.findall(r"(?m)^GLEP_\d+\s+(\S+)", result.par)), False)
    mjd = result.tracks["mjd"]
    return {epoch: found for epoch, found in sorted(epochs.items()) if mjd[0] < epoch < mjd[-1]}


def mark_glitches(panels: Sequence[Any], epochs: dict[float, bool]) -> None:
    for found, label, colour, dashes in ((False, "glitch", GREY, ":"), (True, "glitch found", GREEN, "--")):
        some = [epoch for epoch in epochs if epochs[epoch] == found]
        for axes in panels if some else ():
            style = {"color": colour, "linestyle": dashes, "linewidth": 0.9, "zorder": 1}
            axes.vlines(some, 0, 1, transform=axes.get_xaxis_transform(), label=label, **style)
            label = "_"


def padded(*values: Array, share: float = 0.08) -> tuple[float, float]:
    low, high = min(float(np.min(x)) for x in values), max(float(np.max(x)) for x in values)
    room = share * (high - low) or 0.1 * abs(high) or 1.0
    return low - room, high + room


def mark_beyond(axes: Any, x: Array, y: Array, colour: str) -> None:
    """Points that the axes cut off become arrowheads at the edge."""
    low, high = axes.get_ylim()
    for beyond, place, marker in ((y < low, 0.025, "v"), (y > high, 0.975, "^")):
        if beyond.any():
            places = np.full(beyond.sum(), place)
            axes.plot(x[beyond], places, marker, color=colour, markersize=5, transform=axes.get_xaxis_transform())
