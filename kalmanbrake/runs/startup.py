"""How each process of our own begins: the command's, and a worker's. A user's process is left as it is."""

import atexit
import gc
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import entry_points
from pathlib import Path

COMMANDS = "kalmanbrake.commands"  # the group of entry points


class _Companions:
    """Finds the packages that add commands beside this one, so that no user's simulate.py stands in for them."""

    def __init__(self) -> None:
        self.names = {point.module.partition(".")[0] for point in entry_points(group=COMMANDS)}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(Path(__file__).parents[2])]) if name in self.names else None


def start_process() -> None:
    if any(isinstance(finder, _Companions) for finder in sys.meta_path):
        return
    sys.meta_path.insert(0, _Companions())
    os.environ.pop("MPLBACKEND", None)  # we use no screen, and Matplotlib will not load under a name it does not know
    # PINT, Numba and Matplotlib make a million objects that live to the end. By default the collector goes over them
    # again and again as they load, and once more at exit.
    gc.set_threshold(50_000, 10, 10)
    atexit.register(gc.freeze)
