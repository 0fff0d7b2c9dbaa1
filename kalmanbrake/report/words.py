"""Numbers and tables as plain text."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from ..errors import UNTRUSTED

Summary = Mapping[str, Any]

WIDTH = 100


# These do not spoil n, but it should not be quoted without them. Any other code is a routine note.
BEARS_ON_N = {
    *("apparent-index", "between-glitches", "no-spin-down", "noise-hint", "nudot-uncertain", "spin-up"),
    *("prior-bound", "prior-sensitive", "unconstrained", "free-range", "torque-caveat", "small-step", "period-modes"),
    *(
        "pulse-numbers-doubtful",
        "pulse-numbers-missing",
        "sidereal-alias",
        "cadence-alias",
        "doubtful-counts",
        "phase-lost",
    ),
    *("kinematic", "one-pulsar", "repeated-pulsar", "failed", "temponest-coarse"),
}


def heading(summary: Summary) -> str:
    return f"{summary['pulsar']}: {summary['n_toas']} TOAs over {summary['span_days']:.0f} days"


def interval(found: Mapping[str, float], low: str = "q16", high: str = "q84") -> tuple[str, str]:
    """The median and an interval, to two figures of the interval's width."""
    width, largest = found[high] - found[low], max(abs(found[low]), abs(found[high]))
    if width == 0:
        return f"{found['median']:g}", ""
    decimals = 1 - math.floor(math.log10(width))

    def show(value: float) -> str:
        if not 1e-3 < largest < 1e6:
            return f"{value:.{min(12, 1 + math.floor(math.log10(max(1, largest / width))))}e}"
        return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"

    return show(found["median"]), f"{show(found[low])} to {show(found[high])}"


def figures(value: float, count: int = 2) -> str:
    """Rounded, with a power of ten only from a million up."""
    return f"{float(format(value, f'.{count}g')):g}"


def with_error(found: Mapping[str, float], scale: float = 1.0) -> str:
    """As timing papers write it: 1.5051(12) is 1.5051 ± 0.0012. The error has one figure, or two if led by 1."""
    value, error = found["median"] * scale, abs(scale) * (found["q84"] - found["q16"]) / 2
    if error == 0:
        return f"{value:.4g}"
    place = math.floor(math.log10(error / 1.95))
    power = math.floor(math.log10(max(abs(value), error)))
    power = 0 if -3 <= power < 6 else power
    decimals = max(power - place, 0)
    digits = round(error, -place) * 10.0 ** (decimals - power)
    mantissa = round(value, -place) / 10.0**power + 0.0
    return f"{mantissa:.{decimals}f}({digits:.0f})" + (f"e{power}" if power else "")


def limit(found: Mapping[str, float], status: str) -> str:
    """What stands in the place of a median that would only reflect the prior. Empty if the median means something."""
    low, _, high = interval(found, "q025", "q975")[1].partition(" to ")
    return {"upper limit": f"< {high}", "lower limit": f"> {low}", "unconstrained": "unconstrained"}.get(status, "")


def table(rows: Sequence[Sequence[Any]]) -> list[str]:
    """Left-aligned columns. The first row is the heading. The widest columns wrap if the whole would pass `WIDTH`."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    while sum(widths) + 2 * (len(widths) - 1) > WIDTH and max(widths) > 1:
        widths[widths.index(max(widths))] -= 1
    cells.insert(1, ["-" * width for width in widths])
    lines = []
    for row in cells:
        parts = [textwrap.wrap(x, w) if _width(x) > w else [x] for x, w in zip(row, widths, strict=True)]
        for line in zip_longest(*parts, fillvalue=""):
            lines.append("  ".join(x + " " * (w - _width(x)) for x, w in zip(line, widths, strict=True)).rstrip())
    return lines


def _width(text: str) -> int:
    return len(text) - sum("\u0300" <= x <= "\u036f" for x in text)  # the dot of ν̇ takes no room


def printable(text: str) -> str:
    return "".join(x if x.isprintable() else " " for x in text)


def paragraph(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text), WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def distrust(warnings: Iterable[Mapping[str, str]]) -> str:
    """The codes, if any, under which n is not to be used."""
    return ", ".join(dict.fromkeys(note["code"] for note in warnings if note["code"] in UNTRUSTED))


def sorted_warnings(warnings: Iterable[Mapping[str, str]]) -> tuple[list[str], list[str]]:
    """Those that bear on n, with the gravest first, and the routine ones."""
    grave, routine = list[str](), list[str]()
    for note in sorted(warnings, key=lambda note: note["code"] not in UNTRUSTED):
        (grave if note["code"] in {*UNTRUSTED, *BEARS_ON_N} else routine).append(f"[{note['code']}] {note['message']}")
    return grave, routine


def warning_lines(warnings: Iterable[Mapping[str, str]]) -> list[str]:
    grave, routine = sorted_warnings(warnings)
    lines = ["", "WARNINGS that bear on n"] * bool(grave)
    lines += [line for text in grave for line in paragraph(f"! {text}", "!     ")]
    return lines + ["", "Notes"] * bool(routine) + [line for text in routine for line in paragraph(text, "    ")]
