"""One pulsar's fit or model selection, kept in an output folder if there is one."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..inference.request import Model
from ..pulsar import Pulsar
from ..result import PAR, PLOTS, SAMPLES, SUMMARY, TRACKS
from ..storage import Content, json_text, write_files
from .folder import claimed, stored_run

CHECKPOINT = "checkpoint.pickle"


def fit_into(
    out: Path | None,
    pulsar: Pulsar,
    model: Model,
    seed: int | None,
    force: bool,
    plots: bool,
    progress: Callable[[str], None],
) -> dict[str, Any]:
    from ..pipeline import fit

    run = {"data": pulsar.fingerprint()} | model.identity()
    with claimed(out, "fit", run, seed, force, [SUMMARY, SAMPLES, TRACKS, PAR, CHECKPOINT]) as seed:
        checkpoint = out and out / CHECKPOINT
        if checkpoint and force:
            checkpoint.unlink(missing_ok=True)
        result = fit(pulsar, seed=seed, checkpoint=checkpoint, progress=progress, **asdict(model))
        if out is not None:
            progress("writing")
            contents = dict[str, Content]()
            if plots:
                from ..report.fit_plots import fit_plots

                contents |= fit_plots(result)
            write_files(out, contents | result.texts())
            if force and not plots:
                drop_plots(out)
    return result.summary()


def drop_plots(folder: Path) -> None:
    """Plots of the result that was just replaced would mislead."""
    for name in PLOTS:
        (folder / name).unlink(missing_ok=True)


def select_into(
    out: Path | None,
    pulsar: Pulsar,
    models: dict[str, Any],
    seed: int | None,
    force: bool,
    progress: Callable[[str], None],
) -> dict[str, Any]:
    from ..inference.selection import select

    stored = stored_run(out, "select", force)
    if not models["torques"] and not models["noises"]:
        models = models | {kind: stored.get(kind, []) for kind in ("torques", "noises")}
    with claimed(out, "select", {"data": pulsar.fingerprint()} | models, seed, force, ["selection.json"]) as seed:
        summary = select(pulsar, seed=seed, progress=progress, **models)
        if out is not None:
            from ..report.select_plot import selection_plot

            write_files(out, {"selection.png": selection_plot(summary), "selection.json": json_text(summary)})
    return summary
