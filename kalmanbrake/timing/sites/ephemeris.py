"""Find a solar-system ephemeris, and lend it to PINT for the length of one reading."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files

from astropy.coordinates import solar_system_ephemeris
from astropy.utils.data import download_file, is_url_in_cache
from pint.solar_system_ephemerides import ephemeris_mirrors, loaded_ephems

from ...errors import InputError, Note
from ..read_options import ReadOptions

BUNDLED = "DE421"
_NAIF = "https://naif.jpl.nasa.gov/pub/naif/generic_kernels/spk/planets/"
_ALIAS = "kalmanbrake"


def find_ephemeris(name: str, options: ReadOptions) -> tuple[str, list[Note]]:
    """The path of the kernel that EPHEM names or, with a warning, of the bundled one."""
    bundled = str(files("skyfield_data") / "data" / "de421.bsp")
    if name == BUNDLED:
        return bundled, []
    if name.isalnum():
        kernel = f"{name.lower()}.bsp"
        if options.clocks and (options.clocks / kernel).is_file():
            return str(options.clocks / kernel), []
        urls = [folder + kernel for folder in (_NAIF, *ephemeris_mirrors)]
        with suppress(OSError), warnings.catch_warnings(action="ignore"):
            if cached := next((url for url in urls if is_url_in_cache(url)), None):
                return download_file(cached, cache=True, sources=[]), []
            if not options.offline:
                return download_file(urls[0], cache=True, sources=urls, show_progress=False), []
    problem = f"The ephemeris {name} is not at hand" if name else "The par file names no EPHEM"
    message = f"{problem}, so {BUNDLED} is used. To use another, put its .bsp file in the folder of --clock-dir."
    return bundled, [Note("ephemeris-fallback", message)]


@contextmanager
def lent_to_pint(kernel: str) -> Iterator[str]:
    """Yields a name under which PINT takes `kernel` as already loaded, and so does not go looking for it."""
    try:
        chosen = solar_system_ephemeris.set(kernel)
    except ValueError as error:
        raise InputError(f"The ephemeris {kernel} cannot be read: {error}") from None
    loaded_ephems[_ALIAS] = kernel
    try:
        with chosen:
            yield _ALIAS
    finally:
        del loaded_ephems[_ALIAS]
