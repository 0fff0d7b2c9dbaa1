"""Torques, noises and priors. `catalogue` lists them by name."""
