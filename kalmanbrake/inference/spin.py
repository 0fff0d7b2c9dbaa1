"""The secular track as a linear model about one point."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from ..kalman.systems import Observations
from ..models.torques import Torque, secular_tail
from ..pulsar import Array, Pulsar


@dataclass(frozen=True)
class Spin:
    """A point (ν, ν̇, n) at the epoch. The design's columns are φ, ν, ν̇, the rest of the timing model, and n."""

    pulsar: Pulsar
    torque: Torque
    n: float
    nu_change: float = 0.0  # from the pulsar's own values; ν itself has too few digits to spare
    nudot_change: float = 0.0
    cubic: bool = True  # stop at ν̈, so that n is only νν̈/ν̇²

    @property
    def nu(self) -> float:
        return self.pulsar.nu + self.nu_change

    @property
    def nudot(self) -> float:
        return self.pulsar.nudot + self.nudot_change

    def tail(self, nu: float = 0.0, nudot: float = 0.0, n: float = 0.0) -> Polynomial:
        """The phase beyond the quadratic, at this point or offset from it."""
        reach = float(np.abs(self.pulsar.t).max())
        return secular_tail(self.torque, self.nu + nu, self.nudot + nudot, self.n + n, reach, self.cubic)

    def track(self, order: int = 0) -> Array:
        """The phase beyond the pulsar's own quadratic, or a derivative of that, at each TOA."""
        t = self.pulsar.t
        return Polynomial([0, self.nu_change, self.nudot_change / 2]).deriv(order)(t) + self.tail().deriv(order)(t)

    def gradient(self, order: int = 0) -> Array:
        """How `track` depends on each column's coefficient, as (N, k)."""
        t = self.pulsar.t
        phase, nu, nudot = (Polynomial(c).deriv(order)(t) for c in ([1.0], [0, 1.0], [0, 0, 0.5]))
        if not self.cubic:
            nu = nu + self._slope("nu", 1e-5 * self.nu, order)
            nudot = nudot + self._slope("nudot", 1e-5 * self.nudot, order)
        n = self._slope("n", 1e-3 * max(1.0, abs(self.n)), order)
        return np.column_stack([phase, nu, nudot, np.zeros_like(self.pulsar.design), n])

    def _slope(self, name: str, step: float, order: int) -> Array:
        difference = self.tail(**{name: step}) - self.tail(**{name: -step})
        return difference.deriv(order)(self.pulsar.t) / (2 * step)

    def observations(self) -> Observations:
        pulsar = self.pulsar
        columns = np.column_stack([self.gradient(), pulsar.phase - self.track()])
        columns[:, 3:-2] = pulsar.design
        steps = np.diff(pulsar.t, prepend=pulsar.t[0])
        return Observations(steps, columns, (pulsar.nu * pulsar.errors) ** 2, np.array(pulsar.groups, dtype=np.intp))

    def moved(self, coefficients: Array) -> "Spin":
        """The point that a solution of the linear model leads to."""
        return replace(
            self,
            nu_change=self.nu_change + coefficients[1],
            nudot_change=self.nudot_change + coefficients[2],
            n=self.n + coefficients[-1],
        )


def solve(factor: Array, last: float) -> Array:
    """The best coefficients, from the R factor of the whitened design and data, with the last one given."""
    from scipy.linalg import solve_triangular

    rest = solve_triangular(factor[:-2, :-2], factor[:-2, -1] - factor[:-2, -2] * last, check_finite=False)
    return np.append(rest, last)
