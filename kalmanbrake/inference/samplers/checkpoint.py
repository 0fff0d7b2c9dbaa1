"""A sampler's state on disk, tied to the run that it belongs to."""

import pickle
import time
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...storage import write_files

INTERVAL = 2.0  # s


class Checkpoint:
    """With no path it keeps nothing. The state is a pickle, so resume only from folders that you trust."""

    def __init__(self, path: Path | None = None, run: str = "") -> None:
        self.path, self._header = path, f"kalmanbrake checkpoint {run}\n".encode()
        self._due = time.monotonic() + INTERVAL / 2

    def load(self) -> Any:
        if self.path is None or not self.path.exists():
            return None
        advice = "Delete it, or pass --force, to start afresh."
        try:
            with self.path.open("rb") as file:
                if file.readline(200) == self._header:
                    return pickle.load(file)
        except Exception as error:  # a damaged pickle can raise anything
            raise InputError(f"The checkpoint {self.path} cannot be read ({error}). {advice}") from None
        raise InputError(f"The checkpoint {self.path} is from other data, settings or versions. {advice}")

    def offer(self, state: Any) -> None:
        """Save the state if it is time to. Saving never takes over a twentieth of the run."""
        if self.path is not None and (start := time.monotonic()) >= self._due:
            write_files(self.path.parent, {self.path.name: self._header + pickle.dumps(state)})
            self._due = start + max(INTERVAL, 20 * (time.monotonic() - start))

    def clear(self) -> None:
        if self.path is not None:
            self.path.unlink(missing_ok=True)
