"""Find the par and tim files under a folder, and match them up."""

import hashlib
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError


@dataclass(frozen=True)
class Pair:
    """One of the two paths is None if the other has no partner."""

    label: str  # the path under the surveyed folder, without its suffix; NAME/NAME is shortened to NAME
    par: Path | None
    tim: Path | None

    @property
    def folder_name(self) -> str:
        """Made from the file's path and never from the name inside it. A digest keeps altered names apart."""
        safe = re.sub(r"[^A-Za-z0-9+_-]", "_", self.label)[-80:]
        return safe if safe == self.label else f"{safe}.{hashlib.sha256(os.fsencode(self.label)).hexdigest()[:8]}"


def find_pairs(root: Path) -> list[Pair]:
    """Match by folder and name; then by a name that is unique in the tree; then a folder's only par and tim files."""
    if not root.is_dir():
        raise InputError(f"{root} is not a folder.")
    pars, tims = _files(root)
    if not pars and not tims:
        raise InputError(f"{root} holds no .par or .tim files.")
    matched: list[tuple[Path | None, Path | None]] = []
    crowd = Counter(path.parent for path in pars)  # where a folder has several pulsars, its leftovers are strangers
    keys: list[Callable[[Path], Hashable]] = [
        lambda x: (x.parent, x.stem),
        lambda x: x.stem,
        lambda x: x.parent if crowd[x.parent] == 1 else x,
    ]
    for key in keys:
        groups = defaultdict[Hashable, tuple[list[Path], list[Path]]](lambda: ([], []))
        for side, paths in enumerate((pars, tims)):
            for path in paths:
                groups[key(path)][side].append(path)
        for par, tim in groups.values():
            if len(par) == len(tim) == 1:
                matched.append((par[0], tim[0]))
                pars.remove(par[0])
                tims.remove(tim[0])
    matched += [(par, None) for par in pars] + [(None, tim) for tim in tims]
    stems = [(par or tim or root).relative_to(root).with_suffix("") for par, tim in matched]
    taken = set(stems)
    labels = [x.parent if x.parent.name == x.name and x.parent not in taken else x for x in stems]
    pairs = [Pair(label.as_posix(), *files) for label, files in zip(labels, matched, strict=True)]
    return sorted(pairs, key=lambda pair: (pair.label, str(pair.par), str(pair.tim)))


def _files(root: Path) -> tuple[set[Path], set[Path]]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be searched: {error.strerror}.")

    found: dict[str, set[Path]] = {".par": set(), ".tim": set()}
    visited = set()
    for folder, folders, names in os.walk(root, onerror=refuse, followlinks=True):
        real = os.path.realpath(folder)
        # Our own results hold par files too, and are not data.
        marks = {"pulsars": "survey.run.json", "temponest": "compare.run.json", "postfit.par": "result.json"}
        ours = {name for name, mark in marks.items() if mark in names}
        folders[:] = sorted(x for x in folders if real not in visited and x[0] != "." and x not in ours)
        for name in names if real not in visited else ():
            if Path(name).suffix.lower() in found and name[0] != "." and name not in ours:
                found[Path(name).suffix.lower()].add(Path(folder, name))
        visited.add(real)
    return found[".par"], found[".tim"]
