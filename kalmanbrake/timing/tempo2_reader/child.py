"""The script that `driver` runs: psr.par and psr.tim in the working folder become solution.npz."""

import sys

import numpy as np

# libstempo counts in radians and 1/s, and our par file in hours, degrees and 10⁻¹²/s.
_TO_PAR_UNITS = {"RAJ": np.pi / 12, "EPS1DOT": 1e-12, "EPS2DOT": 1e-12} | dict.fromkeys(
    ("DECJ", "ELONG", "ELAT"), np.pi / 180
)


def main(room: int) -> None:
    import libstempo

    pulsar = libstempo.tempopulsar("psr.par", "psr.tim", maxobs=room, dofit=False, warnings=True)
    spin = pulsar["F0"].val
    residuals = pulsar.residuals(removemean=False)
    phase = pulsar.pulsenumbers(updatebats=False, removemean=False).astype(np.longdouble) + residuals * spin
    columns = ["Offset", *pulsar.pars()]
    design = pulsar.designmatrix(updatebats=False, fixunits=True, fixsigns=True) * float(spin)
    design *= [-_TO_PAR_UNITS.get(name, 1.0) for name in columns]  # the columns come as ∂(−phase)
    orbit = -pulsar.binarydelay()  # tempo2's own `pets` take this term with the wrong sign
    emission = pulsar.toas(updatebats=False) - orbit / 86400
    frequency = pulsar.ssbfreqs()
    np.savez("solution.npz", phase=phase, emission=emission, orbit=orbit, design=design, columns=columns, mhz=frequency)


if __name__ == "__main__":
    main(int(sys.argv[1]))
