"""Make one synthetic pulsar."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kalmanbrake.toolkit.values import (
    DAY,
    FORMAT,
    Array,
    Decay,
    Glitch,
    InputError,
    Pulsar,
    choose_seed,
    distinct_columns,
    find_noise,
    find_torque,
    secular_tail,
)

from .files import par_text, tim_text
from .glitches import glitch_steps, random_glitches, time_since
from .recipe import Recipe
from .spin import Extended, red_residuals, secular


@dataclass(frozen=True, eq=False)
class Simulation:
    recipe: Recipe
    seed: int
    arrivals: Extended  # s since the start, as measured
    pulses: Extended  # whole turns since the start
    errors: Array  # s, as quoted
    scatter: Array  # s, measured minus true arrival
    wander: Array  # δφ, δν, δν̇ and δν̈ at each TOA, and then the noise's further tracks

    @property
    def frequencies(self) -> Array:
        """In MHz."""
        return np.resize(np.array(self.recipe.bands_mhz, dtype=float), len(self.arrivals))

    def par(self) -> str:
        """The text of the par file."""
        return par_text(self.recipe, self._epoch_mjd, self._par_spin())

    def tim(self) -> str:
        """The text of the tim file."""
        return tim_text(self.recipe.start_mjd, self.arrivals, self.errors, self.pulses, self.frequencies)

    def truth(self) -> dict[str, Any]:
        """The values put in, and the state at each TOA. `phase` is the timing noise alone; the rest are totals."""
        t = self.arrivals - self.scatter
        tracks = {"mjd": self.recipe.start_mjd + t / DAY, "phase": self.wander[:, 0], "toa_scatter": self.scatter}
        for order, name in enumerate(("nu", "nudot", "nuddot"), start=1):
            tracks[name] = secular(self.recipe, t, order) + glitch_steps(self.recipe, t, order) + self.wander[:, order]
        tracks |= dict(zip(find_noise(self.recipe.noise).tracks, self.wander.T[4:], strict=True))
        listed = {name: np.asarray(track, dtype=float).tolist() for name, track in tracks.items()}
        return {"format": FORMAT, **self.recipe.as_dict(), "seed": self.seed, "tracks": listed}

    def pulsar(self) -> Pulsar:
        """What `kalmanbrake.load` makes of the two files, without the time that writing and reading them takes."""
        order = np.argsort(self.arrivals, kind="stable")
        arrivals, errors, spin = self.arrivals[order], self.errors[order], self._par_spin()
        t, nu, nudot = arrivals - self._epoch_seconds, float(spin[0]), float(spin[1])
        phase = self.pulses[order] - glitch_steps(self.recipe, arrivals, listed_only=True)
        model = np.polynomial.polynomial.polyval(t, np.array([0, *(spin / np.cumprod(np.arange(1, len(spin) + 1)))]))
        residuals = (phase - model - (phase - model).mean()).astype(float) / nu
        residuals -= np.average(residuals, weights=errors**-2)
        phase -= nu * t + nudot * t**2 / 2

        columns, glitches = dict[str, Array](), []
        for index, glitch in enumerate((g for g in self.recipe.glitches if g.listed), start=1):
            since = np.maximum(time_since(glitch, self.recipe, arrivals), 0).astype(float)
            columns |= {f"GLPH_{index}": np.sign(since), f"GLF0_{index}": since, f"GLF1_{index}": since**2 / 2}
            decays = tuple(Decay(size, days * DAY) for size, days in glitch.decays if glitch.decays_listed)
            glitches.append(Glitch(str(index), glitch.mjd, 0.0, glitch.nu, glitch.nudot, 0.0, decays))
        design = np.column_stack([np.empty((len(t), 0)), *columns.values()])
        kept = distinct_columns(t.astype(float), design)
        return Pulsar(
            name=self.recipe.name,
            epoch_mjd=self._epoch_mjd,
            nu=nu,
            nudot=nudot,
            t=t.astype(float),
            phase=(phase - phase.mean()).astype(float),
            errors=errors,
            design=np.ascontiguousarray(design[:, kept]),
            columns=tuple(list(columns)[i] for i in kept),
            frequencies=self.frequencies[order],
            groups=np.zeros(len(t), dtype=np.intp),
            glitches=tuple(sorted(glitches, key=lambda glitch: glitch.mjd)),
            rms_us=1e6 * float(np.sqrt(np.average(residuals**2, weights=errors**-2))),
            par=par_text(self.recipe, self._epoch_mjd, spin),
        )

    @property
    def _epoch_mjd(self) -> float:
        return round((self.recipe.start_mjd + float(self.arrivals.min() + self.arrivals.max()) / 2 / DAY) * 64) / 64

    @property
    def _epoch_seconds(self) -> Extended:
        return (np.array([self._epoch_mjd], dtype=np.longdouble) - self.recipe.start_mjd) * DAY

    def _par_spin(self) -> Extended:
        """F0, F1, … of the secular track at mid-span, as far as they move a TOA by 0.1 ns."""
        recipe, reach = self.recipe, self.recipe.days * DAY / 2
        spin = np.concatenate([secular(recipe, self._epoch_seconds, order) for order in range(1, 13)])
        if recipe.par_n is not None:
            tail = secular_tail(find_torque("free"), float(spin[0]), float(spin[1]), recipe.par_n, reach)
            spin[2:] = [tail.deriv(order)(0.0) for order in range(3, 13)]
        turns = np.abs(spin) * np.cumprod(reach / np.arange(1, 13))
        return spin[: max(3, np.flatnonzero(turns > 1e-10 * recipe.nu).max(initial=0) + 1)]


def simulate(recipe: Recipe | None = None, seed: int | None = None) -> Simulation:
    """Draw the epochs and the noise, then move each epoch to the next whole turn."""
    from .stepper import wander_and_offsets  # Numba is slow to import

    recipe, seed = recipe or Recipe(), choose_seed(seed)
    for_epochs, for_wander, for_red, for_white, for_glitches = np.random.default_rng(seed).spawn(5)
    recipe = replace(recipe, glitches=[*recipe.glitches, *random_glitches(recipe, for_glitches)])
    epochs, errors = _epochs(recipe, for_epochs), np.broadcast_to(recipe.error_us, recipe.toas) * 1e-6
    order = np.argsort(epochs, kind="stable")
    epochs, errors = (np.repeat(x[order], len(recipe.bands_mhz)) for x in (epochs, errors))
    loadings = find_noise(recipe.noise).loadings(epochs, np.resize(recipe.bands_mhz, len(epochs)), recipe.nu)
    states, offsets = wander_and_offsets(recipe.build_noise(), epochs, for_wander, recipe.stationary, *loadings)
    states[:, 0] -= recipe.nu * red_residuals(recipe, epochs, for_red)
    if not np.abs(states[:, 1]).max() < 0.01 * recipe.nu:
        raise InputError("This noise is so strong that it changes ν by over 1%. Lower it.")

    def rotation(t: Extended, order: int) -> Extended:
        # Within the last turn the timing noise follows its own drift.
        drift = states[:, 1] if order else states[:, 0] + states[:, 1] * (t - epochs)
        return secular(recipe, t, order) + glitch_steps(recipe, t, order) + drift

    t = epochs.astype(np.longdouble)
    pulses = np.ceil(rotation(t, 0))
    for _ in range(3):  # Newton's method
        t += (pulses - rotation(t, 0)) / rotation(t, 1)
    states[:, 0] += states[:, 1] * (t - epochs).astype(float)
    scatter = np.hypot(recipe.efac * errors, recipe.equad_us * 1e-6) * for_white.standard_normal(len(t))
    scatter -= offsets / recipe.nu
    return Simulation(recipe, seed, t + scatter, pulses, errors, scatter, states)


def _epochs(recipe: Recipe, rng: np.random.Generator) -> Array:
    """Seconds since the start."""
    if not isinstance(recipe.epochs, str):
        return (np.array(recipe.epochs, dtype=float) - recipe.start_mjd) * DAY
    if recipe.epochs == "regular":
        return np.linspace(0, recipe.days * DAY, recipe.toas)
    return np.sort(rng.uniform(0, recipe.days * DAY, recipe.toas))
