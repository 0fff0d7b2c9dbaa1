"""Run an experiment's trials, and sum them up."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kalmanbrake.toolkit.commands import (
    Failure,
    Task,
    Workers,
    check_scheduler,
    claimed,
    drop_figures,
    run_tasks,
    save_figures,
)
from kalmanbrake.toolkit.values import FORMAT, InputError, derive_seed, plain, table_text, versions, write_files

from .experiment import Experiment, run_trial
from .methods.interface import Settings
from .trials import SIGMA2_UNIT, Trials, open_trials

STORE, TRIALS, TABLE = "trials.sqlite", "trials.ecsv", "dispersion.ecsv"
PLOTS = "dispersion", "bias", "histograms", "spectrum"
_RESAMPLES = 1000
_STATISTICS = (
    *("disp", "disp_low", "disp_high", "mse", "err", "coverage68", "coverage95"),
    *("median_width", "median_half_width", "seconds"),
)


def run_dispersion(
    experiment: Experiment,
    levels: Sequence[float],
    count: int,
    methods: Sequence[str],
    settings: Settings,
    workers: Workers,
    out: Path,
    seed: int | None = None,
    force: bool = False,
    retry_failed: bool = False,
    progress: Callable[[str], None] = lambda status: None,
    plot_format: str = "png",
) -> dict[str, Any]:
    """Run the trials that `out` lacks. The tables and plots cover all that it then holds."""
    if count < 1:
        raise InputError(f"The number of trials must be 1 or more, not {count}.")
    levels, settings = list(dict.fromkeys(levels)), replace(settings, diagnose=False)
    for sigma2 in levels:
        experiment.recipe(sigma2, 0)  # a bad level is refused now, and not in each of its trials
    run = {"experiment": experiment.kind} | experiment.base.as_dict() | settings.identity()
    del run["sigma2"]
    if force:
        check_scheduler(workers)
    folder = claimed(out, "dispersion", run, seed, force, [STORE, TRIALS, TABLE], start_afresh=True)
    with folder as seed, open_trials(out / STORE) as trials:
        if force:
            drop_figures(out, PLOTS)
        done, total = 0, count * len(levels) * len(methods)

        def tasks() -> Iterator[Task]:
            nonlocal done
            for key in ((sigma2, method, trial) for trial in range(count) for sigma2 in levels for method in methods):
                if trials.status(*key) in (None, "failed" if retry_failed else None):
                    yield key, (experiment, key[0], key[2], key[1], settings, seed)
                else:
                    done += 1

        for (sigma2, method, trial), found in run_tasks(run_trial, tasks(), workers):
            row = {"status": "failed", "error": " ".join(found.reason.split())} if isinstance(found, Failure) else found
            trials.add({"sigma2": sigma2, "method": method, "trial": trial, "status": "ok", "seed": -1} | row)
            done += 1
            progress(f"{done} of {total} fits")
        return _report(experiment, trials, out, run, seed, plot_format)


def _report(
    experiment: Experiment, trials: Trials, out: Path, run: dict[str, Any], seed: int, plot_format: str
) -> dict[str, Any]:
    rows = []
    for sigma2, method, count in trials.cells():
        columns = trials.values(sigma2, method, "n_q025", "n_q16", "n_median", "n_q84", "n_q975", "seconds")
        rng = np.random.default_rng(derive_seed(seed, "bootstrap"))
        row = {"sigma2": sigma2, "method": method, "trials": count, "failed": count - columns.shape[1]}
        rows.append(row | {"disp_theory": experiment.theory(sigma2)} | statistics(columns, experiment.base.index, rng))
    origin = {"run": run, "seed": seed, "versions": versions()}
    table = table_text(
        {name: [row[name] for row in rows] for name in rows[0]}, {"sigma2": SIGMA2_UNIT, "seconds": "s"}, origin
    )
    write_files(out, {TRIALS: trials.ecsv(), TABLE: table})
    _draw(experiment, rows, trials, out, plot_format)
    return plain({"format": FORMAT, **origin, "rows": rows, "failures": trials.errors()})


def _draw(experiment: Experiment, rows: list[dict[str, Any]], trials: Trials, out: Path, plot_format: str) -> None:
    def figure(stem: str) -> Any:
        from .plots import dispersion_plot

        return dispersion_plot(stem, experiment, shown[stem], trials)

    rows = [row for row in rows if row["failed"] < row["trials"] and row["sigma2"] > 0]
    spectral = [row for row in rows if row["method"] == "temponest" or "powerlaw" in row["method"]]
    shown = dict.fromkeys(PLOTS, rows) | {"spectrum": spectral}
    save_figures(out, {stem: partial(figure, stem) for stem in PLOTS if shown[stem]}, plot_format)


def statistics(columns: np.ndarray, truth: float, rng: np.random.Generator) -> dict[str, float]:
    """From rows of n's five quantiles and the seconds taken. DISP's interval is the bootstrap's central 68%."""
    q025, q16, n, q84, q975, seconds = columns
    if len(n) == 0:
        return dict.fromkeys(_STATISTICS, math.nan)
    terms, width = n**2 / truth**2 - 1, np.median(q84 - q16)
    low, high = np.quantile([rng.choice(terms, len(terms)).mean() for _ in range(_RESAMPLES)], [0.16, 0.84])
    held = [np.mean((lower <= truth) & (truth <= upper)) for lower, upper in ((q16, q84), (q025, q975))]
    errors = n / truth - 1
    values = terms.mean(), low, high, np.mean(errors**2), errors.mean(), *held, width, width / 2, np.median(seconds)
    return dict(zip(_STATISTICS, map(float, values), strict=True))
