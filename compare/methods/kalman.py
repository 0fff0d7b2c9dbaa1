"""This project's fit, with its default model and priors."""

import numpy as np

from kalmanbrake.toolkit.numerics import build_posterior, convergence_notes, fit, run_sampler
from kalmanbrake.toolkit.values import Note

from .interface import Dataset, Measurement, Settings


def measure(data: Dataset, settings: Settings, seed: int) -> Measurement:
    if settings.diagnose:
        result = fit(data.pulsar, sampler=settings.sampler, seed=seed)
        summary, samples = result.summary(), result.samples
        notes = [Note(**note) for note in summary["warnings"][len(data.pulsar.warnings) :]]
        mixture = samples["weight"], samples["n_mean"], samples["n_std"]
        return Measurement(
            summary["parameters"], mixture, summary["log_evidence"], summary["log_evidence_error"], notes
        )

    posterior, notes = build_posterior(data.pulsar, "free", "brownian", {})
    run = run_sampler(posterior, settings.sampler, np.random.default_rng(seed))
    return Measurement(
        {"n": run.n} | run.noise_estimates(),
        (run.index.weights, run.index.mean, run.index.std),
        run.draws.log_evidence,
        run.draws.log_evidence_error,
        notes + convergence_notes(run, settings.sampler),
    )
