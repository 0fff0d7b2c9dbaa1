"""Text and numbers as people save them."""

import codecs
import hashlib
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from ...errors import InputError

MAX_BYTES = 512 * 2**20
MAX_LINE = 256 * 2**10
_NUMBER = re.compile(r"[+-]?([0-9]{1,40}(\.[0-9]{0,80})?|\.[0-9]{1,80})([eEdD][+-]?[0-9]{1,4})?")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What word processors and DOS leave behind: a minus sign, a no-break space, stray marks, an end-of-file byte.
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\ufeff": None, "\u200b": None, "\x1a": None})


@dataclass(frozen=True, slots=True)
class Place:
    """A line of a file, for messages."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")


def read_text(path: Path) -> tuple[str, str]:
    """A file's text and the SHA-256 of its bytes."""
    try:
        if not path.is_file():
            raise InputError(f"{path} is not a file." if path.exists() else f"{path} does not exist.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_BYTES // 2**20} MiB. Split it.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    for start in range(0, len(data) - MAX_LINE, MAX_LINE):
        if data.find(b"\n", start, start + MAX_LINE) < 0 and data.find(b"\r", start, start + MAX_LINE) < 0:
            decode(data[: start + MAX_LINE], str(path))  # which refuses what is not text at all
            place = Place(str(path), (data.count(b"\n", 0, start) or data.count(b"\r", 0, start)) + 1)
            raise place.error(f"this line is over the limit of {MAX_LINE // 2**10} KiB. Shorten it.")
    return decode(data, str(path)), hashlib.sha256(data).hexdigest()


def decode(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) // 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Everything that carries meaning is ASCII, so the code page of a comment cannot change a result.
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if "\0" in text:
        raise InputError(f"{name} is not a text file, or is cut short. If it is compressed, unpack it first.")
    return text if text.isascii() and "\x1a" not in text else text.translate(_TYPOGRAPHY)


def split_lines(text: str) -> list[str]:
    """Not `str.splitlines`, which also breaks at bytes that a Latin-1 comment may hold."""
    return re.split(r"\r*\n|\r", text)


def as_number(word: str) -> Decimal | None:
    """The exact value of a finite number, in which Fortran's D may mark the exponent."""
    if not _NUMBER.fullmatch(word):
        return None
    value = Decimal(word.lower().replace("d", "e"))
    return value if abs(value) < Decimal("1e100") else None


def number(word: str, what: str, place: Place) -> Decimal:
    value = as_number(word)
    if value is None:
        hint = " Use a decimal point, not a comma." if "," in word else ""
        raise place.error(f"{what} is {word[:40]!r}, which is not a finite number.{hint}")
    return value
