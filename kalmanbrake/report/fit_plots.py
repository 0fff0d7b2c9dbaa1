"""The plots of one fit."""

import logging
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..models.catalogue import find_quantity
from ..result import PLOTS, Result
from ..storage import write_files
from .figures import BLUE, GREY, RED, literal, new_figure, png
from .words import distrust, interval

_MOST_AXES = 8


def save_plots(result: Result, out: str | os.PathLike[str]) -> None:
    """Write corner.png, residuals.png and tracks.png into a folder."""
    write_files(Path(out), fit_plots(result))


def fit_plots(result: Result) -> dict[str, bytes]:
    return dict(zip(PLOTS, (_corner(result), _residuals(result), _tracks(result)), strict=True))


def _name(summary: dict[str, Any]) -> str:
    doubt = distrust(summary["warnings"])
    return summary["pulsar"] + (f" (not to be trusted: {doubt})" if doubt else "")


def _mark_glitches(figure: Any, result: Result) -> None:
    epochs = map(float, re.findall(r"(?m)^GLEP_\d+\s+(\S+)", result.par))
    for index, epoch in enumerate(epoch for epoch in epochs if epoch > result.tracks["mjd"][0]):
        for axes in figure.axes:
            axes.axvline(epoch, color=GREY, linestyle=":", linewidth=1, label=None if index else "glitch")


def _corner(result: Result) -> bytes:
    import corner

    summary, weights = result.summary(), result.samples["weight"]
    status = summary["constraints"]
    names = [name for name in summary["parameters"] if status[name] != "fixed" and np.ptp(result.samples[name]) > 0]
    names = [name for name in names if name == "n" or name in summary["priors"] or name.startswith("log10_")][
        :_MOST_AXES
    ]
    side = max(4.5, 1.65 * len(names) + 1)
    figure = new_figure(side, side, layout=None)
    if not names:
        figure.text(0.5, 0.5, "Every parameter is fixed.", ha="center")
        return png(figure)

    quantities = [find_quantity(name) for name in names]
    labels = [f"${q.tex}$" if q.tex else literal(name) for name, q in zip(names, quantities, strict=True)]
    logging.disable(logging.WARNING)  # corner grumbles through the root logger when a contour has few points
    try:
        corner.corner(
            np.column_stack([result.samples[name] for name in names]),
            weights=weights,
            labels=labels,
            range=[0.995] * len(names),
            levels=(0.68, 0.95),
            bins=24,
            smooth=1.0,
            color=BLUE,
            plot_datapoints=False,
            plot_density=False,
            fill_contours=True,
            max_n_ticks=3,
            labelpad=0.1,
            fig=figure,
        )
    finally:
        logging.disable(logging.NOTSET)
    for name, axes in zip(names, figure.axes[:: len(names) + 1], strict=True):
        found = summary["parameters"][name]
        titles = {"upper limit": f"< {found['q975']:.3g}", "lower limit": f"> {found['q025']:.3g}"}
        measured = "{}\n[{}]".format(*interval(found)) if status[name] == "measured" else status[name]
        axes.set_title(titles.get(status[name], measured), fontsize=9)
    figure.subplots_adjust(left=1.05 / side, bottom=1.05 / side, top=1 - 0.5 / side, wspace=0.12, hspace=0.12)
    caption = [
        _name(summary),
        f"torque {summary['torque']}",
        f"noise {summary['noise']}",
        "contours: 68%, 95%",
        "SI units",
    ]
    figure.text(0.96, 0.94, "\n".join(map(literal, caption)), ha="right", va="top", fontsize=11)
    return png(figure, dpi=100)


def _residuals(result: Result) -> bytes:
    summary, tracks = result.summary(), result.tracks
    figure = new_figure(8, 6.5, f"{_name(summary)}: residuals about the fitted spin-down", layout=None)
    total, white, whitened = figure.subplots(3, sharex=True, height_ratios=(2, 1, 1))
    unit, per_second = ("µs", 1e6) if np.ptp(tracks["residual"]) / summary["nu"] < 2e-3 else ("ms", 1e3)
    scale, mjd = per_second / summary["nu"], tracks["mjd"]
    points = {"fmt": ".", "color": "black", "markersize": 3, "elinewidth": 0.5}
    total.plot(mjd, tracks["phase"] * scale, color=BLUE, linewidth=1, label="smoothed timing noise")
    total.errorbar(
        mjd, tracks["residual"] * scale, tracks["residual_error"] * scale, label="TOAs, quoted errors", **points
    )
    total.set_ylabel(f"phase ahead ({unit})")
    _mark_glitches(figure, result)
    total.legend(fontsize=9)
    white.errorbar(mjd, (tracks["residual"] - tracks["phase"]) * scale, tracks["residual_error"] * scale, **points)
    white.set_ylabel(f"TOAs minus\nnoise ({unit})")
    whitened.axhspan(-1, 1, color=BLUE, alpha=0.15, linewidth=0)
    whitened.scatter(mjd, tracks["whitened"], s=5, c="black")
    if (far := np.abs(tracks["whitened"]) > 4.5).any():
        whitened.legend([whitened.scatter(mjd[far], tracks["whitened"][far], s=12, c=RED)], ["over 4.5σ"], fontsize=9)
    whitened.set(ylabel=r"whitened ($\sigma$)", xlabel="MJD")
    for axes in (white, whitened):
        axes.axhline(0, color=GREY, linewidth=0.5)
    figure.subplots_adjust(left=0.13, right=0.97, top=0.93, bottom=0.08, hspace=0.08)
    return png(figure)


def _tracks(result: Result) -> bytes:
    summary, tracks = result.summary(), result.tracks
    figure = new_figure(
        8, 8, f"{_name(summary)}: smoothed rotation\nwith 68% bands, which may be thinner than the line", layout=None
    )
    mjd = tracks["mjd"]
    # The steady fall of ν would hide its timing noise, and its band.
    trend = np.polynomial.Polynomial.fit(mjd, tracks["nu"], 1)(mjd)
    panels = {
        "phase": (r"$\delta\phi$", "turns", tracks["phase"]),
        "nu": (r"$\nu$ less its linear trend", "Hz", tracks["nu"] - trend),
        "nudot": (r"$\dot\nu$", "Hz/s", tracks["nudot"]),
        "nuddot": (r"$\ddot\nu$", "Hz/s²", tracks["nuddot"]),
    }
    for axes, (name, (symbol, unit, values)) in zip(figure.subplots(4, sharex=True), panels.items(), strict=True):
        error = tracks[f"{name}_error"]
        power = int(np.floor(np.log10(np.max(np.abs(values) + error) or 1)))
        power = power if abs(power) > 2 else 0
        values, error = values / 10.0**power, error / 10.0**power
        axes.fill_between(mjd, values - error, values + error, color=BLUE, alpha=0.25, linewidth=0)
        axes.plot(mjd, values, color=BLUE, linewidth=1)
        axes.set_ylabel(f"{symbol}\n($10^{{{power}}}$ {unit})" if power else f"{symbol} ({unit})")
        axes.ticklabel_format(useOffset=False)
    axes.set_xlabel("MJD")
    _mark_glitches(figure, result)
    if figure.axes[0].get_legend_handles_labels()[0]:
        figure.axes[0].legend(fontsize=9)
    figure.subplots_adjust(left=0.17, right=0.97, top=0.92, bottom=0.07, hspace=0.08)
    figure.align_ylabels()
    return png(figure)
