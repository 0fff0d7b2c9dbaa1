"""The commands that take one par and tim pair."""

from typing import Annotated

from typer import Option

from ..errors import InputError
from ..report import terminal
from ..result import PAR
from ..runs.model import Model
from ..runs.single import fit_into, select_into
from ..timing.reading import read_files
from . import options as opt
from .console import show, working


def inspect(
    par: opt.Par,
    tim: opt.Tim,
    offline: opt.Offline = False,
    clock_dir: opt.ClockDir = None,
    reader: opt.Reader = "pint",
    mjd_range: opt.MjdRange = None,
    group_by: opt.GroupBy = None,
    hold_glitches: opt.HoldGlitches = False,
    as_json: opt.Json = False,
) -> None:
    """Say what was read, and what was assumed."""
    options = opt.read_options(clock_dir, offline, reader, mjd_range, group_by, hold_glitches)
    with working("reading"):
        summary = read_files(par, tim, options).pulsar.summary()
    show(summary, terminal.inspect_lines(summary), as_json)


def fit(
    par: opt.Par,
    tim: opt.Tim,
    out: opt.OptionalOut = None,
    torque: opt.Torque = "free",
    noise: opt.Noise = "brownian",
    prior: opt.Priors = None,
    sampler: opt.Sampler = "dynesty",
    live_points: Annotated[int, Option(metavar="N", help="For dynesty.")] = 500,
    seed: opt.Seed = None,
    plots: Annotated[bool, Option(help="Draw the plots under --out.")] = True,
    offline: opt.Offline = False,
    clock_dir: opt.ClockDir = None,
    reader: opt.Reader = "pint",
    mjd_range: opt.MjdRange = None,
    group_by: opt.GroupBy = None,
    hold_glitches: opt.HoldGlitches = False,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Find the posterior of n, γ and σ² for one pulsar."""
    options = opt.read_options(clock_dir, offline, reader, mjd_range, group_by, hold_glitches)
    model = Model(torque, noise, sampler, opt.assignments(prior, "--prior"), live_points)
    if out is not None and par.resolve() == (out / PAR).resolve():
        raise InputError(f"This fit would replace its own input, {par}. Choose another --out.")
    with working("reading") as progress:
        summary = fit_into(out, read_files(par, tim, options).pulsar, model, seed, force, plots, progress)
    show(summary, terminal.fit_lines(summary), as_json, out)


def select(
    par: opt.Par,
    tim: opt.Tim,
    out: opt.OptionalOut = None,
    torque: Annotated[list[str] | None, Option(metavar="NAME", help=f"Repeatable: {opt.TORQUE_NAMES}.")] = None,
    noise: Annotated[list[str] | None, Option(metavar="NAME", help=f"Repeatable: {opt.NOISE_NAMES}.")] = None,
    prior: opt.Priors = None,
    sampler: opt.Sampler = "quick",
    seed: opt.Seed = None,
    offline: opt.Offline = False,
    clock_dir: opt.ClockDir = None,
    reader: opt.Reader = "pint",
    mjd_range: opt.MjdRange = None,
    group_by: opt.GroupBy = None,
    hold_glitches: opt.HoldGlitches = False,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Weigh torque and noise models by their evidence.

    With neither --torque nor --noise, it weighs the named torques under Brownian noise, and the noises under a free n.
    """
    options = opt.read_options(clock_dir, offline, reader, mjd_range, group_by, hold_glitches)
    models = {
        "torques": torque or [],
        "noises": noise or [],
        "sampler": sampler,
        "priors": opt.assignments(prior, "--prior"),
    }
    with working("reading") as progress:
        summary = select_into(out, read_files(par, tim, options).pulsar, models, seed, force, progress)
    show(summary, terminal.select_lines(summary), as_json, out)
