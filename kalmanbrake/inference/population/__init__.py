"""The distribution of n across many pulsars."""

from .hierarchy import PRIORS, index_likelihood, infer_population, population_priors, quantile_likelihood
