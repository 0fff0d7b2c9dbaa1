"""The plots of a survey and of its population. Rows are those of survey.ecsv."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..pulsar import Array
from .figures import BLUE, GREEN, GREY, RED, literal, new_figure, png, signed_log_axis

Rows = Sequence[Mapping[str, Any]]


def _column(rows: Rows, name: str) -> Array:
    return np.array([row[name] for row in rows], dtype=float)


def overview_plot(kinds: Mapping[str, Rows]) -> bytes:
    """`kinds` has the rows that are consistent with a physical n, those that are anomalous, and those not trusted."""
    rows = [row for kind in kinds.values() for row in kind]
    figure = new_figure(12.5, 5.2, f"{len(rows)} pulsars")
    if not rows:
        return png(figure)
    index, diagram = figure.subplots(1, 2)
    index.set(xscale="log", xlabel="characteristic age (yr)", ylabel="braking index $n$, with 95% interval")
    index.set_yscale("symlog", linthresh=10)
    index.axhspan(1, 7, color=GREEN, alpha=0.4, linewidth=0, label="$n$ from 1 to 7")
    for (label, some), colour, marker in zip(kinds.items(), (BLUE, RED, GREY), "oDx", strict=True):
        age, low, median, high = (_column(some, name) for name in ("age_yr", "n_q025", "n_median", "n_q975"))
        index.vlines(
            age, low, high, color=colour, linewidth=1 if colour == RED else 0.5, alpha=0.9 if colour == RED else 0.45
        )
        index.scatter(age, median, s=12, color=colour, marker=marker, label=f"{label} ({len(some)})", zorder=3)
        for row in some[:10] if colour == RED else ():
            index.annotate(
                literal(row["pulsar"]),
                (row["age_yr"], row["n_median"]),
                (8, np.copysign(45, row["n_median"])),
                textcoords="offset points",
                arrowprops={"arrowstyle": "->", "color": RED, "linewidth": 0.6},
                ha="center",
                color=RED,
                fontsize=8,
            )
    signed_log_axis(index.yaxis, np.abs([_column(rows, "n_q025"), _column(rows, "n_q975")]).max())
    index.legend(fontsize=9, loc="upper left")

    strengths = _column(rows, "log10_diffusion")
    known = strengths[np.isfinite(strengths)]
    scale = {"vmin": known.min(), "vmax": known.max()} if len(known) else {}
    for label, marker in (("measured", "o"), ("upper limit", "v")):
        some = [row for row in rows if (row["diffusion_constraint"] == "measured") == (label == "measured")]
        place = _column(some, "period"), np.abs(_column(some, "period_dot"))
        colours = _column(some, "log10_diffusion") if len(known) else GREY
        drawn = diagram.scatter(*place, c=colours, marker=marker, s=30, edgecolors="black", linewidths=0.3, **scale)
        diagram.scatter(
            [], [], color=GREY, marker=marker, label="noise measured" if marker == "o" else "noise not detected"
        )
    diagram.set(xscale="log", yscale="log", xlabel="period $P$ (s)", ylabel=r"$|\dot P|$ (s/s)")
    if len(known):
        diagram.legend(fontsize=9, loc="upper left")
        figure.colorbar(drawn, ax=diagram, label=r"median $\log_{10} D$ (Hz$^2$ s$^{-3}$)")
    return png(figure)


def population_plot(samples: Mapping[str, Array], weights: Array, rows: Rows, most: int = 25) -> bytes:
    figure = new_figure(12.5, 4.8, f"The braking index across {len(rows)} pulsars")
    mean, spread, best = figure.subplots(1, 3)
    for axes, name in ((mean, "mean"), (spread, "spread")):
        values = samples[name][weights > 1e-3 * weights.max()]
        logarithmic = name == "spread" and values.max() > 30 * values.min() > 0
        edges = np.geomspace(values.min(), values.max(), 36) if logarithmic else np.histogram_bin_edges(values, 35)
        axes.hist(samples[name], edges, weights=weights, color=BLUE, alpha=0.7)
        axes.set(
            xscale="log" if logarithmic else "linear", xlabel=f"{name} of $n$", ylabel="posterior probability per bin"
        )

    chosen = sorted(rows, key=lambda row: row["n_q84"] - row["n_q16"])[:most]
    best.hlines(range(len(chosen)), _column(chosen, "n_q16"), _column(chosen, "n_q84"), color="black", linewidth=0.8)
    best.plot(_column(chosen, "n_median"), range(len(chosen)), ".", color="black")
    band = np.quantile(samples["mean"], [0.16, 0.84], weights=weights, method="inverted_cdf")
    best.axvspan(*band, color=BLUE, alpha=0.4, label="population mean, 68%")
    best.axvline(3, color=GREEN, linestyle=":", label="$n = 3$")
    best.set_yticks(range(len(chosen)), [literal(row["pulsar"]) for row in chosen], fontsize=7)
    if (largest := np.abs([_column(chosen, "n_q16"), _column(chosen, "n_q84")]).max()) > 100:
        best.set_xscale("symlog", linthresh=10)
        signed_log_axis(best.xaxis, largest, most=3)
    best.invert_yaxis()
    best.set_xlabel(f"$n$ and its 68% interval, for the {len(chosen)} best measured")
    figure.legend(fontsize=9, loc="outside upper right", ncols=2)
    return png(figure)
