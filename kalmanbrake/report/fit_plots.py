"""The plots of one fit. Matplotlib is loaded only when one is drawn."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import expect
from ..result import Result
from ..storage import write_files
from .gallery import Drawings, check_format

PLOTS = ("corner", "residuals", "tracks")


def save_plots(result: Result, out: str | os.PathLike[str], *, plot_format: str = "png") -> None:
    """Write the corner, residuals and tracks plots into a folder, as "png", "pdf" or "svg"."""
    from .figures import render

    drawings, suffix = fit_drawings(expect(result, Result, "result", "a Result")), check_format(plot_format)
    write_files(Path(out), {f"{stem}.{suffix}": render(draw, suffix) for stem, draw in drawings.items()})


def fit_drawings(result: Result) -> Drawings:
    return {stem: partial(_figure, stem, result) for stem in PLOTS}


def _figure(stem: str, result: Result) -> Any:
    from .one_fit.corner_plot import corner_figure
    from .one_fit.residual_plot import residual_figure
    from .one_fit.track_plot import track_figure

    return dict(zip(PLOTS, (corner_figure, residual_figure, track_figure), strict=True))[stem](result)
