"""Ways of measuring n, side by side: on one data set (`comparison`), or on ensembles (`dispersion`).

The commands and `theory` are public. The rest may change.
"""
