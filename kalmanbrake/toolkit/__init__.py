"""All that `simulate` and `compare` may import from this package. It is not a public surface."""
