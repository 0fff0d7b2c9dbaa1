"""Glitches in a fit: their terms, their recoveries, what is reported of each, and the braking index across them."""
