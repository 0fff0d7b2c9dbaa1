"""Synthetic pulsars: `simulate(Recipe(...), seed)` gives TOAs, their files, and the truth behind them."""

from .recipe import Glitch, Recipe, RedNoise, Sawtooth
from .simulation import Simulation, simulate

__all__ = ["Glitch", "Recipe", "RedNoise", "Sawtooth", "Simulation", "simulate"]
