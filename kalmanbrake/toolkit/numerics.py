"""The filter and the fit. These load Numba and SciPy."""

from ..inference.index import IndexPosterior, log_overlap
from ..inference.sampled import build_posterior, check_fittable, convergence_notes, run_sampler
from ..inference.samplers.importance import integrate
from ..inference.screening import screen
from ..kalman.jit import jit
from ..kalman.steps import discretise
from ..pipeline import fit
