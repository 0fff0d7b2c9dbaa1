"""`fit`, which joins the rooms: `inference` finds the posterior, and `timing` writes its par file."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .errors import InputError
from .inference.fitting import infer
from .inference.sampled import check_fittable
from .inference.samplers.checkpoint import Checkpoint
from .inference.samplers.draws import Settings, silent
from .pulsar import Pulsar
from .result import Result
from .seeds import choose_seed
from .timing.meaning import glitches_of
from .timing.postfit import postfit_par
from .timing.syntax import parse_par


def fit(
    pulsar: Pulsar,
    torque: str = "free",
    noise: str = "brownian",
    sampler: str = "dynesty",
    seed: int | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    live_points: int = 500,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """The posterior of the braking index and the noise.

    Args:
        sampler: "dynesty", "emcee" or "quick".
        seed: drawn and recorded if not given.
        priors: by parameter: a number fixes it, a pair is a uniform range, and text is read as `--prior` reads it.
        live_points: for dynesty.
        checkpoint: a file in which dynesty or emcee keeps its state. The same call and seed resume from it.
        progress: called now and then with a line of status.
    """
    if not 50 <= live_points <= 100_000:
        raise InputError(f"live_points must be from 50 to 100,000, not {live_points}.")
    check_fittable(pulsar)
    if not pulsar.glitches:  # a pulsar that version 0.1 pickled has them only as text
        pulsar = replace(pulsar, glitches=glitches_of(parse_par(pulsar.par, pulsar.name)))
    settings = Settings(live_points, Checkpoint(None if checkpoint is None else Path(checkpoint)), progress or silent)
    found = infer(pulsar, torque, noise, sampler, choose_seed(seed), priors or {}, settings)
    return Result(found.summary, found.samples, found.tracks, postfit_par(found.refit))
