"""enterprise's likelihood on the same TOAs, residuals and design as one of our posteriors."""

import logging
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from kalmanbrake.inference.posterior import Posterior


def enterprise_likelihood(posterior: Posterior, modes: int, ecorr: bool) -> Callable[[dict[str, float]], float]:
    """A function of efac, log10_equad, log10_ecorr, log10_A and gamma, in our units and under our flat priors."""
    logging.getLogger("enterprise").setLevel(logging.ERROR)
    from enterprise.signals import gp_signals, parameter, signal_base, utils, white_signals

    pulsar, columns = posterior.spin.pulsar, posterior.observations.columns
    # It solves normal equations, so it gets an orthonormal design and residuals from which that has been fitted.
    basis, factor = np.linalg.qr(columns[:, :-1] / pulsar.nu)
    residuals, count = columns[:, -1] / pulsar.nu, len(pulsar.t)
    data = SimpleNamespace(
        name="psr",
        toas=pulsar.t - pulsar.t[0],
        residuals=residuals - basis @ (basis.T @ residuals),
        toaerrs=pulsar.errors,
        Mmat=basis,
        backend_flags=np.full(count, ""),
        flags={},
        pos=np.array([1.0, 0.0, 0.0]),
    )

    def free(name: str) -> Any:
        return parameter.Uniform(-50, 50)(name)

    model = white_signals.MeasurementNoise(efac=free("efac")) + white_signals.TNEquadNoise(free("log10_equad"))
    model += gp_signals.TimingModel()
    if ecorr:
        model += white_signals.EcorrKernelNoise(free("log10_ecorr"))
    if modes:
        model += gp_signals.FourierBasisGP(
            utils.powerlaw(log10_A=free("log10_A"), gamma=free("gamma")), components=modes
        )
    array = signal_base.PTA([model(data)])
    # Its timing model has a Gaussian prior of variance 10⁴⁰, and its residuals are in seconds.
    offset = np.log(np.sqrt(2 * np.pi * 1e40) / np.abs(np.diag(factor))).sum() - count * np.log(pulsar.nu)
    return lambda values: float(array.get_lnlikelihood(values)) + offset
