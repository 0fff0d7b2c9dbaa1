"""A fit's glitches as lines of a par file."""

from dataclasses import replace

from ..pulsar import DAY, Pulsar
from .meaning import glitches_of
from .syntax import parse_par


def with_glitch_lines(pulsar: Pulsar) -> Pulsar:
    """The pulsar with a par file that has its glitches, which a fit may have added to or given other decays."""
    par = parse_par(pulsar.par, pulsar.name)
    if glitches_of(par) == pulsar.glitches:
        return pulsar
    par.remove(r"GL[A-Z0-9]+_\d+")
    for glitch in pulsar.glitches:
        terms = {"EP": glitch.mjd, "PH": glitch.dphase, "F0": glitch.dnu, "F1": glitch.dnudot}
        if glitch.dnuddot or f"GLF2_{glitch.label}" in pulsar.columns:
            terms["F2"] = glitch.dnuddot
        for suffix, (dnu, tau) in zip(("", "2", "3"), glitch.decays, strict=False):
            terms |= {f"F0D{suffix}": dnu, f"TD{suffix}": tau / DAY}
        for key, value in terms.items():
            par.set(f"GL{key}_{glitch.label}", repr(float(value)))
    return replace(pulsar, par=str(par))
