"""A mixture of Student's t densities, fitted to weighted points, to draw more points from."""

from dataclasses import dataclass
from functools import cached_property
from math import lgamma

import numpy as np

from ...pulsar import Array
from ..estimates import effective_size, resample

FREEDOM = 7  # heavy tails keep the importance weights bounded
MAX_TERMS = 8
_SAFETY = 0.08  # the share of one wide term, which keeps drawing from whatever the others have missed


@dataclass(frozen=True)
class Proposal:
    shares: Array  # (K,)
    centres: Array  # (K, d)
    roots: Array  # (K, d, d) Cholesky factors of the scale matrices

    @cached_property
    def _inverse_roots(self) -> Array:
        return np.asarray(np.linalg.inv(self.roots), dtype=float)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        terms = rng.choice(len(self.shares), count, p=self.shares)
        offsets = np.einsum("nij,nj->ni", self.roots[terms], rng.standard_normal((count, self.centres.shape[1])))
        return self.centres[terms] + offsets * np.sqrt(FREEDOM / rng.chisquare(FREEDOM, count))[:, None]

    def term_logs(self, points: Array) -> Array:
        """ln of each term's share times its density, as (K, points)."""
        size = points.shape[1]
        distance = np.square(self._inverse_roots @ (points.T - self.centres[:, :, None])).sum(axis=1)
        constant = lgamma((FREEDOM + size) / 2) - lgamma(FREEDOM / 2) - size / 2 * np.log(FREEDOM * np.pi)
        heights = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1) + constant
        return heights[:, None] - (FREEDOM + size) / 2 * np.log1p(distance / FREEDOM)

    def log_density(self, points: Array) -> Array:
        logs = self.term_logs(points)
        top = logs.max(axis=0)
        return top + np.log(np.exp(logs - top).sum(axis=0))


def fit_proposal(points: Array, weights: Array, rng: np.random.Generator) -> Proposal:
    """A few rounds of expectation–maximisation, from terms centred on random points."""
    size, worth = points.shape[1], effective_size(weights)
    kept, counts = np.unique(resample(weights, 600 + 100 * size, rng.random()), return_counts=True)
    points, weights = points[kept], counts / counts.sum()
    centre = weights @ points
    overall = np.einsum("n,ni,nj->ij", weights, points - centre, points - centre)
    overall += np.diag(np.diag(overall) * size / worth + 1e-12)

    terms = int(np.clip(worth / (5 * (size + 1)), 1, MAX_TERMS))
    centres = points[rng.choice(len(points), terms, p=weights)]
    mixture = Proposal(np.full(terms, 1 / terms), centres, np.tile(np.linalg.cholesky(overall / terms), (terms, 1, 1)))
    for _ in range(7 if terms > 1 else 1):
        logs = mixture.term_logs(points)
        owned = np.exp(logs - logs.max(axis=0))
        owned *= weights / owned.sum(axis=0)
        shares = owned.sum(axis=1) + 1e-12
        centres = owned @ points / shares[:, None]
        offsets = points - centres[:, None]
        scatter = (owned[:, :, None] * offsets).mT @ offsets / shares[:, None, None]
        # A term that owns few points is widened, since its own scatter then understates the truth.
        doubt = (1 / (1 + shares * worth))[:, None, None]
        scatter += doubt * size * scatter * np.eye(size) + (doubt**2 + 1e-6) * overall
        mixture = Proposal(shares / shares.sum(), centres, np.linalg.cholesky(scatter))

    shares = np.append((1 - _SAFETY) * mixture.shares, _SAFETY)
    roots = np.concatenate([mixture.roots, [1.5 * np.linalg.cholesky(overall)]])
    return Proposal(shares, np.vstack([mixture.centres, centre]), roots)
