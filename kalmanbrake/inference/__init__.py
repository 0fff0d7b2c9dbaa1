"""From a `Pulsar` and models to a `Result`.

`posterior` is the one density that every sampler explores, `fitting` runs a sampler and the diagnostics on it, and
`selection` and `population` build on fits.
"""
