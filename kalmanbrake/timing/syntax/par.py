"""The text of a par file, as a list of entries. No physics happens here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from .text import Place, as_number, number, split_lines

_ALIASES = {
    "RA": "RAJ",
    "DEC": "DECJ",
    "LAMBDA": "ELONG",
    "BETA": "ELAT",
    "F": "F0",
    "P": "P0",
    "PDOT": "P1",
    "E": "ECC",
    "CLOCK": "CLK",
    "SOLARN0": "NE_SW",
    "NE1AU": "NE_SW",
}
_SELECTING = re.compile(r"JUMP|SATJUMP|DMJUMP|FDJUMP(\d+|DM)|FD\d+JUMP")  # these first say which TOAs they apply to
_PAIRS = re.compile(r"WAVE\d+|IFUNC\d+")  # these have two values and no fit flag


@dataclass(frozen=True)
class Entry:
    key: str
    value: str
    place: Place
    fit: int = 0
    selector: tuple[str, ...] = ()
    error: str = ""

    @property
    def number(self) -> Decimal:
        return number(self.value, self.key, self.place)

    @property
    def label(self) -> str:
        """The line up to its value, which names a design column."""
        return " ".join([self.key, *self.selector])

    def __str__(self) -> str:
        flag = [str(self.fit)] if self.fit or self.selector or self.error else []
        return " ".join([f"{self.key:<15}", *self.selector, self.value, *flag, self.error]).rstrip()


class Par:
    """A par file's entries, in order. It is the program's own copy, and is edited freely."""

    def __init__(self, name: str, entries: list[Entry]) -> None:
        self.name, self.entries = name, entries

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def __str__(self) -> str:
        return "".join(f"{entry}\n" for entry in self.entries)

    def copy(self) -> "Par":
        return Par(self.name, list(self.entries))

    def get(self, key: str) -> Entry | None:
        return next((entry for entry in reversed(self.entries) if entry.key == key), None)

    def word(self, key: str, default: str = "") -> str:
        entry = self.get(key)
        return entry.value if entry else default

    def number(self, key: str) -> Decimal:
        """Zero if the key is absent."""
        entry = self.get(key)
        return entry.number if entry else Decimal(0)

    def matching(self, pattern: str) -> list[Entry]:
        return [entry for entry in self.entries if re.fullmatch(pattern, entry.key)]

    def remove(self, pattern: str) -> list[Entry]:
        removed = self.matching(pattern)
        self.entries = [entry for entry in self.entries if not re.fullmatch(pattern, entry.key)]
        return removed

    def set(self, key: str, value: object, fit: int | None = None, error: str = "") -> None:
        old = self.get(key)
        new = replace(old or Entry(key, "", Place(self.name, 0)), value=str(value), error=error)
        new = new if fit is None else replace(new, fit=fit)
        self.entries = [new if entry is old else entry for entry in self.entries] + ([] if old else [new])


def parse_par(text: str, name: str) -> Par:
    entries = []
    for index, line in enumerate(split_lines(text), start=1):
        words = line.partition("#")[0].split()
        if words and words[0] not in ("C", "c"):
            entries.append(_entry(words, Place(name, index)))
    return Par(name, entries)


def _entry(words: list[str], place: Place) -> Entry:
    key, *rest = words
    key = _ALIASES.get(key.upper(), key.upper())
    key = re.sub(r"^(GL\w+_)0+(?=\d)", r"\1", key)
    selector: list[str] = []
    if _SELECTING.fullmatch(key):
        length = 3 if rest and rest[0].upper() in ("MJD", "FREQ") else 2
        if len(rest) < length:
            raise place.error(f"{key} does not say which TOAs it applies to. Write it as '{key} -flag value 0 1'.")
        selector, rest = rest[:length], rest[length:] or ["0", "1"]  # tempo2 fits a jump that has no value
    if _PAIRS.fullmatch(key):
        return Entry(key, " ".join(str(number(word, key, place)) for word in rest[:3]), place)
    value = rest[0] if rest else ""
    if not key.startswith("PSR") and as_number(value) is not None:
        value = value.lower().replace("d", "e")
    # The word after the value is a fit flag if it is 0, 1 or 2, and otherwise an uncertainty, which nothing here uses.
    fit = int(rest[1]) if len(rest) > 1 and rest[1] in ("0", "1", "2") else 0
    return Entry(key, value, place, fit, tuple(selector))
