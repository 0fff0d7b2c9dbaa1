"""Numbers and tables as plain text."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..errors import UNTRUSTED

WIDTH = 100


def interval(found: Mapping[str, float], low: str = "q16", high: str = "q84") -> tuple[str, str]:
    """The median and an interval, to three figures of the interval's width."""
    width, largest = found[high] - found[low], max(abs(found[low]), abs(found[high]))
    if width == 0:
        return f"{found['median']:g}", ""
    decimals = 2 - math.floor(math.log10(width))

    def show(value: float) -> str:
        if not 1e-3 < largest < 1e7:
            return f"{value:.{min(12, 2 + math.floor(math.log10(max(1, largest / width))))}e}"
        return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"

    return show(found["median"]), f"{show(found[low])} to {show(found[high])}"


def table(rows: Sequence[Sequence[Any]]) -> list[str]:
    """Left-aligned columns. The first row is the heading."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return [
        "  ".join(cell + " " * (w - _width(cell)) for cell, w in zip(row, widths, strict=True)).rstrip()
        for row in cells
    ]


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


def warning_lines(warnings: Iterable[Mapping[str, str]]) -> list[str]:
    warnings = sorted(warnings, key=lambda note: note["code"] not in UNTRUSTED)
    lines = [line for note in warnings for line in paragraph(f"[{note['code']}] {note['message']}", "    ")]
    return ["", "Notes and warnings", *lines] if lines else []
