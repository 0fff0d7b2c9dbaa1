"""What all plots share. Figures are made without pyplot, so they need no screen and leave its state alone."""

import io
from math import ceil, log10
from typing import Any, Literal

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .words import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#666666",
)


def new_figure(
    width: float, height: float, title: str = "", layout: Literal["constrained"] | None = "constrained"
) -> Figure:
    figure = Figure(figsize=(width, height), layout=layout)
    FigureCanvasAgg(figure)
    if title:
        figure.suptitle("\n".join(map(literal, title.split("\n"))))
    return figure


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return printable(text).replace("$", r"\$")


def png(figure: Figure, dpi: int = 120) -> bytes:
    out = io.BytesIO()
    figure.savefig(out, format="png", dpi=dpi)
    return out.getvalue()


def signed_log_axis(axis: Any, largest: float, most: int = 6) -> None:
    """Ticks for a symmetric logarithmic axis, with up to `most` on each side."""
    top = ceil(log10(max(largest, 10)))
    powers = range(top, 0, -ceil(top / most))
    axis.set_ticks([0, *(sign * 10.0**power for power in powers for sign in (-1, 1))])
