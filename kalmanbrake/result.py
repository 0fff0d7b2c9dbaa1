"""What a fit gives, whichever sampler made it, and how it is stored."""

import copy
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .errors import InputError
from .models.catalogue import find_quantity
from .pulsar import Array
from .storage import json_text, read_json, read_table, table_text, write_files

SUMMARY, SAMPLES, TRACKS, PAR = "result.json", "samples.ecsv", "tracks.ecsv", "postfit.par"
PLOTS = ("corner.png", "residuals.png", "tracks.png")

_STATE_UNITS = {"phase": "cycle", "nu": "Hz", "nudot": "Hz / s", "nuddot": "Hz / s2"}
_TRACK_UNITS = {"mjd": "d", "residual": "cycle", "residual_error": "cycle", "nudot_trend": "Hz / s"} | {
    name + suffix: unit for name, unit in _STATE_UNITS.items() for suffix in ("", "_error")
}


@dataclass(frozen=True, eq=False)
class Result:
    """The posterior of one pulsar under one torque and one noise.

    Attributes:
        samples: weighted draws, by column, as in samples.ecsv.
        tracks: residuals and smoothed states at each TOA, by column, as in tracks.ecsv.
        par: the text of the post-fit par file.
    """

    _summary: dict[str, Any] = field(repr=False)
    samples: dict[str, Array] = field(repr=False)
    tracks: dict[str, Array] = field(repr=False)
    par: str = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """What `fit --json` prints."""
        return copy.deepcopy(self._summary)

    def __repr__(self) -> str:
        n = self._summary["parameters"]["n"]
        return f"<Result for {self._summary['pulsar']}: n = {n['median']:.6g} [{n['q16']:.6g}, {n['q84']:.6g}]>"

    def save(self, out: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the result into a folder. Another run's result is replaced only with `force`."""
        folder = Path(out)
        if not force and os.path.lexists(folder / SUMMARY):
            stored = read_json(folder / SUMMARY).get("provenance", {}).get("run")
            if stored != self._summary["provenance"]["run"]:
                raise InputError(
                    f"{folder} holds the result of another run. Choose another folder, or pass force=True."
                )
        write_files(folder, self.texts())

    def texts(self) -> dict[str, str]:
        """The text of each stored file. The summary comes last, so a folder that has one is whole."""
        return {
            SAMPLES: table_text(self.samples, {name: find_quantity(name).unit for name in self.samples}),
            TRACKS: table_text(self.tracks, _TRACK_UNITS),
            PAR: self.par,
            SUMMARY: json_text(self._summary),
        }

    @classmethod
    def load(cls, out: str | os.PathLike[str]) -> "Result":
        """Open what `save` or the `fit` command wrote."""
        folder = Path(out).parent if Path(out).name == SUMMARY else Path(out)
        summary, samples, tracks = (
            read_json(folder / SUMMARY),
            read_table(folder / SAMPLES),
            read_table(folder / TRACKS),
        )
        try:
            return cls(summary, samples, tracks, (folder / PAR).read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise InputError(f"{folder / PAR} cannot be read: {error}") from None
