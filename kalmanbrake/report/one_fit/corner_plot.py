"""A fit's joint posterior.

The whole triangle is drawn in one pair of axes, with a unit cell for each panel: axes of their own would take
longer than a quick fit.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from contourpy import contour_generator
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from ...models.catalogue import find_quantity
from ...pulsar import Array
from ...result import Result
from ..figures import BLUE, Figure, literal, new_figure
from ..words import Summary, interval, limit
from .blocks import unit_of
from .marks import titled

_BINS = 24
_CELL, _MARGIN, _TOP = 1.35, 1.15, 0.55  # inches
_FILLED = 0.93  # of a cell's side
_SHADES = {0.95: "#B3D5E8", 0.68: "#4D9CC9"}
_EDGES = np.linspace(0, _FILLED, _BINS + 1)
_SLANTED = {"rotation": 45, "rotation_mode": "anchor", "ha": "right", "va": "top"}
_FRAME = _FILLED * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


class Scale(NamedTuple):
    places: Array  # of the draws, within a cell
    ticks: dict[float, str]
    label: str


def corner_figure(result: Result) -> Figure:
    summary, samples = result.summary(), result.samples
    varied = [name for name in summary["parameters"] if name in samples and np.ptp(samples[name]) > 0]
    of_n = [x for x in varied if x != "n" and x not in summary["priors"] and not x.startswith("log10_")]
    names, grouped = [x for x in varied if "[" not in x and x not in of_n], defaultdict[str, list[str]](list)
    for name in (name for name in varied if "[" in name):
        grouped[name.partition("[")[0]].append(name)

    inner = _CELL * max(len(names), 3 if len(names) > 1 else 2)
    side = _MARGIN + inner + _TOP
    width = side + 3.0 * (len(names) < 3) + 3.8 * bool(grouped)
    figure = new_figure(width, side, layout=None, dpi=100)
    caption = [
        titled(summary),
        f"torque {summary['torque']}, noise {summary['noise']}",
    ]
    caption += ["contours: 68% and 95%", "intervals: 68%; limits: 97.5%"] if varied else ["Every parameter is fixed."]
    caption += [f"not drawn, being set by n: {', '.join(of_n)}"] * bool(of_n)
    text = "\n".join(map(literal, caption))
    figure.text(1 - (0.2 + 3.8 * bool(grouped)) / width, 1 - 0.15 / side, text, ha="right", va="top", fontsize=10)
    if names:
        axes = figure.add_axes((_MARGIN / width, _MARGIN / side, inner / width, inner / side))
        _triangle(axes, summary, {name: _scale(name, samples) for name in names}, samples["weight"])
    for row, (base, members) in enumerate(grouped.items()):
        share = (side - 0.2) / len(grouped)
        box = 1 - 2.4 / width, 1 - (0.2 + (row + 1) * share - 0.7) / side, 2.2 / width, (share - 0.7) / side
        _groups(figure.add_axes(box), summary, base, members)
    return figure


def _label(name: str, power: int = 0) -> str:
    quantity = find_quantity(name)
    unit = " ".join(filter(None, [f"$10^{{{power}}}$" if power else "", literal(unit_of(name))]))
    return (f"${quantity.tex}$" if quantity.tex else literal(quantity.words)) + (f"\n({unit})" if unit else "")


def _scale(name: str, samples: dict[str, Array]) -> Scale:
    values = samples[name]
    low, high = np.quantile(values, [0.0025, 0.9975], weights=samples["weight"], method="inverted_cdf")
    low, high = (low, high) if low < high else (values.min(), values.max())
    power = int(np.floor(np.log10(max(abs(low), abs(high)))))
    power = 0 if -2 <= power < 4 else power
    ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
    inside = ticks[(low + 0.04 * (high - low) < ticks) & (ticks < high - 0.04 * (high - low))]
    labels = {
        _FILLED * (x - low) / (high - low): f"{round(x / 10.0**power, 12) + 0:.10g}".replace("-", "−") for x in inside
    }
    return Scale(_FILLED * (values - low) / (high - low), labels, _label(name, power))


def _triangle(axes: Any, summary: Summary, scales: dict[str, Scale], weights: Array) -> None:
    count, regions = len(scales), {level: list[Path]() for level in _SHADES}
    frames, lines, steps = [], [], []
    for column, (name, x) in enumerate(scales.items()):
        top = count - 1 - column
        density = np.histogram(x.places, _EDGES, weights=weights)[0]
        heights = np.repeat(0.92 * _FILLED * density / density.max(), 2)
        steps.append(np.column_stack([column + np.repeat(_EDGES, 2), top + np.pad(heights, 1)]))
        for row, y in zip(range(count - 1, -1, -1), scales.values(), strict=True):
            if row > top:
                continue
            frames.append(_FRAME + (column, row))  # noqa: RUF005
            lines += [[(column + at, row), (column + at, row + 0.03)] for at in x.ticks]
            if row < top:
                lines += [[(column, row + at), (column + 0.03, row + at)] for at in y.ticks]
                for level, paths in _regions(x.places, y.places, weights).items():
                    regions[level] += [Path(points + (column, row), codes) for points, codes in paths]  # noqa: RUF005
        found, status = summary["parameters"][name], summary["constraints"][name]
        title = limit(found, status) or "{}\n{}".format(*interval(found))
        axes.text(column + _FILLED / 2, top + 0.96, title.replace("-", "−"), ha="center", va="bottom", fontsize=9)
        _annotate(axes, x, column, top if column else None)
    for level, shade in _SHADES.items():
        axes.add_collection(PathCollection(regions[level], facecolors=shade, edgecolors=BLUE, linewidths=0.6))
    axes.add_collection(PolyCollection(steps, facecolors=_SHADES[0.95], edgecolors=BLUE, linewidths=1))
    axes.add_collection(PolyCollection(frames, facecolors="none", edgecolors="black", linewidths=0.7, clip_on=False))
    axes.add_collection(LineCollection(lines, colors="black", linewidths=0.7))
    axes.set(xlim=(0, count), ylim=(0, count))
    axes.set_axis_off()


def _annotate(axes: Any, scale: Scale, column: int, row: int | None) -> None:
    """A parameter's numbers and name, under its column and beside its row."""
    for at, text in scale.ticks.items():
        axes.annotate(text, (column + at, 0), (2, -3), textcoords="offset points", fontsize=8, **_SLANTED)
        if row is not None:
            axes.annotate(text, (0, row + at), (-3, 0), textcoords="offset points", fontsize=8, ha="right", va="center")
    axes.annotate(scale.label, (column + _FILLED / 2, 0), (0, -36), textcoords="offset points", ha="center", va="top")
    if row is not None:
        place = {"ha": "center", "va": "bottom", "rotation": 90, "rotation_mode": "anchor"}
        axes.annotate(scale.label, (0, row + _FILLED / 2), (-38, 0), textcoords="offset points", **place)


def _regions(x: Array, y: Array, weights: Array) -> dict[float, list[tuple[Array, np.ndarray]]]:
    """The outlines of the densest regions that hold each share of the weight."""
    blur = np.exp(-0.5 * np.subtract.outer(np.arange(_BINS), np.arange(_BINS)) ** 2)
    blur /= blur.sum(axis=1, keepdims=True)  # so that a posterior against a bound does not fade there
    density = blur @ np.histogram2d(y, x, _EDGES, weights=weights)[0] @ blur.T
    ordered = np.sort(density, axis=None)[::-1]
    grid = np.concatenate([[0], (_EDGES[1:] + _EDGES[:-1]) / 2, [_FILLED]])
    contours = contour_generator(grid, grid, np.pad(density, 1, "edge"), fill_type="OuterCode")
    floors = ordered[np.searchsorted(ordered.cumsum(), np.array(list(_SHADES)) * ordered.sum())]
    found: list[Any] = [contours.filled(floor, np.inf) for floor in floors]
    return {level: list(zip(*paths, strict=True)) for level, paths in zip(_SHADES, found, strict=True)}


def _groups(axes: Any, summary: Summary, base: str, names: list[str]) -> None:
    """One parameter of each group of TOAs: its 68% and 95% intervals, or its limit."""
    for row, name in enumerate(names):
        found, status = summary["parameters"][name], summary["constraints"][name]
        if status.endswith("limit"):
            end, marker = ("q975", "<") if status == "upper limit" else ("q025", ">")
            axes.plot(found[end], row, marker, color=BLUE, markerfacecolor="white")
        elif status == "unconstrained":
            axes.text(0.5, row, status, ha="center", va="center", fontsize=8, transform=axes.get_yaxis_transform())
        else:
            axes.hlines([row] * 2, [found["q025"], found["q16"]], [found["q975"], found["q84"]], BLUE, lw=[0.8, 3])
            axes.plot(found["median"], row, "|", color="black")
    groups = [literal(name.partition("[")[2].removesuffix("]")) for name in names]
    axes.set_yticks(range(len(names)), groups, fontsize=8 if len(names) < 20 else 6)
    axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=_label(base).replace("\n", " ") + "; arrowheads are limits")
    axes.xaxis.label.set_fontsize(9)
