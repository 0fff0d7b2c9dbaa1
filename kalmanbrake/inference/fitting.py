"""A whole fit: sample, diagnose, and gather the result."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from ..models.priors import Fixed
from ..provenance import provenance
from ..pulsar import Array, Pulsar, Refit
from ..storage import plain
from .diagnostics.bounds import bound_notes, constraints
from .diagnostics.masking import masking
from .diagnostics.misfit import check_whiteness
from .diagnostics.sensitivity import prior_sensitivity
from .diagnostics.tracks import Smoothed, smoothed_tracks
from .estimates import LEVELS, Estimate
from .sampled import Sampled, build_posterior, convergence_notes, run_sampler
from .samplers.checkpoint import Checkpoint
from .samplers.draws import Settings


class Fitted(NamedTuple):
    summary: dict[str, Any]
    samples: dict[str, Array]
    tracks: dict[str, Array]
    refit: Refit


def infer(
    pulsar: Pulsar, torque: str, noise: str, sampler: str, seed: int, priors: Mapping[str, Any], settings: Settings
) -> Fitted:
    posterior, notes = build_posterior(pulsar, torque, noise, priors)
    model = {"torque": torque, "noise": posterior.noise.name, "sampler": sampler}
    described = {"priors": {name: str(prior) for name, prior in posterior.priors.items()}}
    origin = provenance(pulsar, seed, model | described | {"live_points": settings.live_points})
    saved = Checkpoint(settings.checkpoint.path, origin)
    for_sampler, for_checks, for_index = np.random.default_rng(seed).spawn(3)
    run = run_sampler(posterior, sampler, for_sampler, replace(settings, checkpoint=saved))

    settings.progress("checking the fit")
    smoothed, whiteness = smoothed_tracks(run), check_whiteness(run)
    checks, sensitive = prior_sensitivity(run, for_checks)
    notes += saved.notes + convergence_notes(run, sampler) + whiteness.notes + bound_notes(run) + sensitive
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
    return Fitted(plain(summary), _samples(run, for_index), tracks, _refit(run, smoothed))


def _derived(run: Sampled, n: Array) -> dict[str, Array]:
    spin = run.posterior.spin
    return spin.torque.derived(n, spin.nu, spin.nudot)


def _parameters(run: Sampled) -> dict[str, Estimate]:
    derived = _derived(run, np.array(list(run.n.values())))
    from_index = {name: dict(zip(LEVELS, np.sort(values).tolist(), strict=True)) for name, values in derived.items()}
    return {"n": run.n} | from_index | run.noise_estimates()


def _index_status(run: Sampled) -> str:
    """Bounds leave n unconstrained if its 95% interval is nearly theirs."""
    low, high = run.index.prior.bounds
    if isinstance(run.index.prior, Fixed):
        return "fixed"
    return "unconstrained" if run.n["q975"] - run.n["q025"] > 0.85 * (high - low) else "measured"


def _samples(run: Sampled, rng: np.random.Generator) -> dict[str, Array]:
    index = run.index
    n = index.term_quantiles(rng.random(len(index.weights)))
    return (
        {"n": n}
        | _derived(run, n)
        | run.noise_samples
        | {"weight": index.weights, "n_mean": index.mean, "n_std": index.std}
    )


def _refit(run: Sampled, smoothed: Smoothed) -> Refit:
    spin, errors = run.posterior.spin.moved(smoothed.coefficients), smoothed.errors
    # The cubic's n is scaled by the ν̇ that it was linearised with, not the one that it leads to.
    tail = run.posterior.spin.tail(n=smoothed.coefficients[-1]) if spin.cubic else spin.tail()
    terms = [(spin.nu_change, errors[1]), (spin.nudot_change, errors[2])]
    terms.append((tail.deriv(3)(0.0), errors[-1] * spin.nudot**2 / spin.nu))
    matters = np.flatnonzero(np.abs(tail.coef[:13]) > 1e-10 * spin.nu)  # by 0.1 ns
    terms += [(tail.deriv(order)(0.0), 0.0) for order in range(4, matters.max(initial=0) + 1)]
    changes = zip(smoothed.coefficients[3:-1], errors[3:-1], strict=True)
    turns = float(np.ptp(smoothed.table["residual"]))
    return Refit(spin.pulsar, terms, dict(zip(spin.pulsar.columns, changes, strict=True)), turns)
