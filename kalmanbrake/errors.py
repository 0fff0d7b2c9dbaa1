"""The two ways in which the package tells users that something is amiss."""

from dataclasses import dataclass


class InputError(ValueError):
    """A file, a value or a folder that the user gave cannot be used. The message says why."""


@dataclass(frozen=True)
class Note:
    """Something that was assumed, converted or set aside, or that casts doubt on a result. Stored as a warning."""

    code: str
    message: str
