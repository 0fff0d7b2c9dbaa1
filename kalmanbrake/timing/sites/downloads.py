"""Files from the network, kept in astropy's cache, where PINT keeps its own."""

import warnings
from collections.abc import Callable, Sequence
from http.client import HTTPException
from pathlib import Path

from ...errors import InputError

Check = Callable[[Path], object]  # raises InputError for a file that is not what it should be


def downloaded_before(urls: Sequence[str], check: Check) -> Path | None:
    from astropy.utils import data

    for url in urls:
        try:
            with warnings.catch_warnings(action="ignore"):  # that there is no cache yet
                cached = data.is_url_in_cache(url)
            if cached:
                path = Path(data.download_file(url, cache=True, sources=[]))
                check(path)
                return path
        except (InputError, OSError):
            continue  # an earlier version, or PINT, kept a page that was served in the file's place
    return None


def download(urls: Sequence[str], check: Check) -> Path | None:
    """From the first mirror that serves the real file. A captive portal answers every request with a page."""
    from astropy.utils import data

    for url in urls:
        try:
            fresh = Path(data.download_file(url, cache=False, show_progress=False))
        except (OSError, HTTPException):
            continue
        try:
            check(fresh)
            data.import_file_to_cache(urls[0], str(fresh))
            return downloaded_before(urls[:1], check)
        except (InputError, OSError):
            continue
        finally:
            fresh.unlink(missing_ok=True)
    return None
