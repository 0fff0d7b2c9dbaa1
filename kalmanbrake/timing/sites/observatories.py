"""Which telescope a TOA's site code stands for. PINT's list serves, mended where tempo2's differs."""

import json
import math
import os
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from pint.observatory import Observatory, get_observatory

from ...errors import Note
from ..syntax import Toa, as_number

Position = tuple[float, float, float]  # ITRF, m

# Codes to which tempo2 gives one telescope, and TEMPO and PINT another.
_CONTESTED = {"2": "narrabri", "5": "nanshan", "6": "dss_43", "k": "tabley", "p": "lapalma", "y": "jodrell"}
_SYNONYMS = {
    "hobart": ("hob",),
    "arecibo": ("arecebo",),
    "geocenter": ("coe",),
    "jbdfb": ("q",),
    "mkiii": ("j",),
    "darnhall": ("l",),
    "defford": ("n",),
}
# The LOFAR stations that PINT lacks: tempo2's code, then the centres of the high-band and the low-band fields.
_LOFAR = {
    "pl610": ("bolfr", (3738462.921, 1148243.954, 5021710.380), (3738426.437, 1148186.814, 5021750.319)),
    "pl611": ("lalfr", (3850981.405, 1438994.507, 4860498.710), (3850974.511, 1439060.669, 4860478.711)),
    "pl612": ("balfr", (3551482.347, 1334203.229, 5110157.146), (3551479.173, 1334128.149, 5110178.896)),
    "ie613": ("ielfr", (3801692.284, -528984.335, 5076957.630), (3801633.869, -529022.268, 5076996.892)),
    "lv614": ("irlfr", (3183249.826, 1276801.434, 5359469.709), (3183318.573, 1276777.346, 5359434.837)),
}
_PLACED: dict[tuple[str, ...], Position] = {
    (name + band, code + band): low if band.startswith("l") else high
    for name, (code, high, low) in _LOFAR.items()
    for band in ("", "hba", "lba", "lbh")
} | {
    ("lv614", "irlfr"): (3183649.314, 1276902.989, 5359264.710),
    ("nrao20", "gb20"): (883775.18, -4924398.84, 3944052.95),
    ("gmrt", "r", "gm"): (1656342.30, 5797947.77, 2073243.16),  # 750 m from PINT's
    ("lapalma",): (1719555.576, 5327021.651, 3051967.932),  # not where tempo2's `lap` is
}
_MISPLACED = {"mkiii": 3400, "lapalma": 7900}  # km from the telescope, in tempo2's table
_KINDS = {"barycenter": "barycentre", "geocenter": "geocentre", "stl_geo": "spacecraft", "spacecraft": "spacecraft"}


@dataclass(frozen=True)
class Site:
    name: str
    kind: str = "ground"  # or barycentre, geocentre, spacecraft
    position: Position | None = None
    clocks: tuple[str, ...] = ()  # what a clock file may call its clock
    clock_files: tuple[str, ...] = ()  # its own chain to GPS, if the user has defined one


def tempo2_home() -> Path | None:
    """The runtime folder of an installed tempo2."""
    home = os.environ.get("TEMPO2")
    return Path(home).absolute() if home and Path(home, "clock").is_dir() else None


def sort_by_site(toas: list[Toa]) -> tuple[dict[Site, list[int]], list[Note]]:
    """The indices of each site's TOAs."""
    by_code = defaultdict(list)
    for index, toa in enumerate(toas):
        by_code[toa.site].append(index)
    by_site, notes = defaultdict[Site, list[int]](list), []
    for code, indices in by_code.items():
        site = find_site(code)
        if code in _CONTESTED:
            site, note = _settle(code, [toas[i] for i in indices])
            notes.append(note)
        if site is None:
            raise toas[indices[0]].place.error(
                f"the site {code[:40]!r} is unknown. Correct it, or define it through PINT_OBS_OVERRIDE."
            )
        if site.name in _MISPLACED:
            message = (
                f"As in tempo2, the site {code!r} is taken to be {_MISPLACED[site.name]} km from where it is, which "
                f"can move its {len(indices)} TOAs by over 10 ms. Define it through PINT_OBS_OVERRIDE, or drop them."
            )
            notes += [] if site.name in _overridden() else [Note("site-assumed", message)]
        by_site[site] += indices
    return {site: sorted(indices) for site, indices in by_site.items()}, notes


def find_site(code: str) -> Site | None:
    """By any code but a contested one. PINT's own look-up would take an unknown site to the network."""
    names = {x.lower(): name for name, aliases in Observatory.names_and_aliases().items() for x in (*aliases, name)}
    names = {x: name for name, synonyms in _SYNONYMS.items() for x in synonyms} | names
    if names.get(code) not in _overridden():
        for codes, position in _PLACED.items():
            if code in codes:
                return Site(codes[0], position=position, clocks=_clock_names(codes))
    return _from_pint(names[code]) if code in names else _from_tempo2(code)


def _settle(code: str, toas: list[Toa]) -> tuple[Site | None, Note]:
    """tempo2's meaning, unless tempo2 is told to use TEMPO's or the TOAs themselves name that telescope."""
    taken, other = _CONTESTED[code], get_observatory(code).name
    named = all(other in " ".join([toa.name, *toa.flags.values()]).lower() for toa in toas)
    reason = "as in tempo2"
    if named or os.environ.get("TEMPO2_ALIAS") == "tempo":
        taken, other, reason = other, taken, "which its TOAs name" if named else "as TEMPO2_ALIAS asks"
    message = f"The site {code!r} was taken to be {taken}, {reason}. If it is {other}, write that as the site."
    return find_site(taken), Note("site-assumed", message)


def _from_pint(name: str) -> Site:
    known = get_observatory(name)
    if not hasattr(known, "clock_files"):
        return Site(name, _KINDS.get(name, "spacecraft"))
    x, y, z = (float(part.to_value("m")) for part in known.earth_location_itrf().geocentric)
    codes = name.removesuffix("_pre_2021")
    site = Site(
        name, "ground", (x, y, z), _clock_names((codes, *get_observatory(codes).aliases, *_SYNONYMS.get(codes, ())))
    )
    if name in _overridden() or not known.origin:
        files = [file["name"] if isinstance(file, dict) else file for file in known.clock_files]
        return replace(site, clock_files=tuple(file for file in files if file))
    return site


def _from_tempo2(code: str) -> Site | None:
    """A site that the user has added to their tempo2."""
    home = tempo2_home()
    for table in sorted(home.glob("observatory/*.dat")) if home else ():
        for words in map(str.split, table.read_text(encoding="latin-1").lower().splitlines()):
            if code in words[3:5] and len(words) > 4 and all(as_number(word) is not None for word in words[:3]):
                x, y, z = map(float, words[:3])
                if math.hypot(x, y, z) > 1e6:  # older tables give angles
                    return Site(
                        words[3], "ground", (x, y, z), tuple(map(str.upper, words[5:6])) or _clock_names((words[4],))
                    )
    return None


def _clock_names(codes: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(f"UTC({code.upper()})" for code in codes if len(code) > 1))


def _overridden() -> list[str]:
    path = os.environ.get("PINT_OBS_OVERRIDE")
    return [name.lower() for name in json.loads(Path(path).read_bytes())] if path else []
