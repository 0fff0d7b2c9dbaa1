"""A whole fit: sample, diagnose, and gather the result."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..models.priors import Fixed
from ..pulsar import Array, Pulsar
from ..result import Result
from ..seeds import choose_seed
from ..storage import digest, plain
from ..timing.postfit import postfit_par
from .diagnostics.bounds import bound_notes, constraints
from .diagnostics.masking import masking
from .diagnostics.misfit import check_whiteness
from .diagnostics.sensitivity import prior_sensitivity
from .diagnostics.tracks import Smoothed, smoothed_tracks
from .estimates import LEVELS, Estimate
from .provenance import provenance
from .run import Run, build_posterior, convergence_notes, run_sampler
from .samplers.checkpoint import Checkpoint
from .samplers.draws import Settings, silent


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
    seed = choose_seed(seed)
    posterior, notes = build_posterior(pulsar, torque, noise, priors or {})
    model = {"torque": torque, "noise": posterior.noise.name, "sampler": sampler}
    described = {"priors": {name: str(prior) for name, prior in posterior.priors.items()}}
    origin = provenance(pulsar, seed, model | described | {"live_points": live_points})
    saved = Checkpoint(None if checkpoint is None else Path(checkpoint), digest(origin))
    for_sampler, for_checks, for_index = np.random.default_rng(seed).spawn(3)
    run = run_sampler(posterior, sampler, for_sampler, Settings(live_points, saved, progress or silent))

    (progress or silent)("checking the fit")
    smoothed, whiteness = smoothed_tracks(run), check_whiteness(run)
    checks, sensitive = prior_sensitivity(run, for_checks)
    notes += convergence_notes(run, sampler) + whiteness.notes + bound_notes(run) + sensitive
    parameters, draws = _parameters(run), run.draws
    summary: dict[str, Any] = pulsar.summary() | model | described
    summary["warnings"] += [asdict(note) for note in notes]
    summary |= {
        "parameters": parameters,
        "constraints": dict.fromkeys(parameters, _index_status(run)) | constraints(run),
        "log_evidence": draws.log_evidence,
        "log_evidence_error": draws.log_evidence_error,
        "convergence": {
            "converged": draws.converged,
            "effective_samples": draws.effective_draws,
            "n_sampling_error": run.index.sampling_error(run.n, draws.effective_draws),
            **draws.details,
        },
        "whiteness": whiteness.tests,
        "prior_sensitivity": checks,
        "masking": masking(run),
        "provenance": origin,
    }
    saved.clear()
    tracks = smoothed.table | {"whitened": whiteness.whitened}
    return Result(plain(summary), _samples(run, for_index), tracks, _postfit(run, smoothed))


def _derived(run: Run, n: Array) -> dict[str, Array]:
    spin = run.posterior.spin
    return spin.torque.derived(n, spin.nu, spin.nudot)


def _parameters(run: Run) -> dict[str, Estimate]:
    derived = _derived(run, np.array(list(run.n.values())))
    from_index = {name: dict(zip(LEVELS, np.sort(values).tolist(), strict=True)) for name, values in derived.items()}
    return {"n": run.n} | from_index | run.noise_estimates()


def _index_status(run: Run) -> str:
    """Bounds leave n unconstrained if its 95% interval is nearly theirs."""
    low, high = run.index.prior.bounds
    if isinstance(run.index.prior, Fixed):
        return "fixed"
    return "unconstrained" if run.n["q975"] - run.n["q025"] > 0.85 * (high - low) else "measured"


def _samples(run: Run, rng: np.random.Generator) -> dict[str, Array]:
    index = run.index
    n = index.term_quantiles(rng.random(len(index.weights)))
    return (
        {"n": n}
        | _derived(run, n)
        | run.noise_samples
        | {"weight": index.weights, "n_mean": index.mean, "n_std": index.std}
    )


def _postfit(run: Run, smoothed: Smoothed) -> str:
    spin, errors = run.posterior.spin.moved(smoothed.coefficients), smoothed.errors
    # The cubic's n is scaled by the ν̇ that it was linearised with, not the one that it leads to.
    tail = run.posterior.spin.tail(n=smoothed.coefficients[-1]) if spin.cubic else spin.tail()
    terms = [(spin.nu_change, errors[1]), (spin.nudot_change, errors[2])]
    terms.append((tail.deriv(3)(0.0), errors[-1] * spin.nudot**2 / spin.nu))
    matters = np.flatnonzero(np.abs(tail.coef[:13]) > 1e-10 * spin.nu)  # by 0.1 ns
    terms += [(tail.deriv(order)(0.0), 0.0) for order in range(4, matters.max(initial=0) + 1)]
    changes = zip(smoothed.coefficients[3:-1], errors[3:-1], strict=True)
    text = postfit_par(spin.pulsar, terms, dict(zip(spin.pulsar.columns, changes, strict=True)))
    if (turns := np.ptp(smoothed.table["residual"])) > 0.5:
        return f"# The wander spans {turns:.1f} turns, so this model needs pulse numbers to hold phase.\n{text}"
    return text
