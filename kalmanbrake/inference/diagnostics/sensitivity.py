"""How far n's interval moves under other reasonable priors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import Note
from ...models.priors import Prior, Uniform
from ..estimates import half_width, resample
from ..index import IndexPosterior
from ..sampled import Sampled, finish
from ..samplers.quick import importance_draws

MATTERS = 0.25  # of the half-width
_EFFECTIVE_DRAWS = 150
_TERMS = 500  # of n's mixture; enough to place an interval to a few per cent


def prior_sensitivity(run: Sampled, rng: np.random.Generator) -> tuple[list[dict[str, Any]], list[Note]]:
    priors, width = run.posterior.priors, half_width(run.n)
    if width == 0:
        return [], []
    others = run.posterior.noise.other_priors(priors)
    if flat := untilted(priors):
        others = {"a prior flat in the logarithm of the noise strength": flat} | others
    checks: list[dict[str, Any]] = []
    for words, changes in others.items():
        other = _under(run, changes, rng)
        n = run.n if other is run else _thinned(other.index).estimate()
        shift = max(abs(n[end] - run.n[end]) for end in ("q16", "q84")) / width
        checks.append({"prior": words, "n": n, "shift": shift})
    notes = [
        Note(
            "prior-sensitive",
            f"With {check['prior']}, the 68% interval of n is {check['n']['q16']:.6g} to {check['n']['q84']:.6g}, "
            f"a move of {check['shift']:.0%} of its half-width.",
        )
        for check in checks
        if check["shift"] > MATTERS
    ]
    return checks, notes


def untilted(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    return {
        name: replace(prior, tilt=0.0) for name, prior in priors.items() if isinstance(prior, Uniform) and prior.tilt
    }


def _under(run: Sampled, changes: Mapping[str, Prior], rng: np.random.Generator) -> Sampled:
    """Reweight where the draws reach far enough, and sample afresh from them where they do not."""
    old = run.posterior.priors
    if all(prior.bounds == old[name].bounds for name, prior in changes.items()):
        other = run.reweighted(changes)
        if other.draws.effective_draws >= _EFFECTIVE_DRAWS / 3:
            return other
    elif all(_is_idle(run, name, prior) for name, prior in changes.items()):
        return run
    posterior = run.posterior.with_priors(changes)
    return finish(posterior, importance_draws(posterior, rng, _EFFECTIVE_DRAWS, (run.draws.unit, run.draws.weights)))


def _is_idle(run: Sampled, name: str, new: Prior) -> bool:
    """Whether each bound that moves is one that the posterior does not come near."""
    old = run.posterior.priors[name].bounds
    reach = 0.05 * (old[1] - old[0])
    near = [
        np.abs(run.noise_samples[name] - was) < reach for was, now in zip(old, new.bounds, strict=True) if was != now
    ]
    return new.bounds[0] <= old[0] and new.bounds[1] >= old[1] and all(run.draws.weights @ x < 0.002 for x in near)


def _thinned(index: IndexPosterior) -> IndexPosterior:
    order = np.argsort(index.std)
    kept = order[resample(index.weights[order], _TERMS)]
    return IndexPosterior(index.prior, np.full(_TERMS, 1 / _TERMS), index.mean[kept], index.std[kept])
