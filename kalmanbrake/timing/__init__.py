"""From par and tim files to a `Pulsar`. Only this package knows PINT, libstempo, MJDs and extended precision.

`par` and `tim` parse the text; `conventions`, `selection`, `jumps` and `glitches` give it tempo2's meaning; a reader
works out the phase of each TOA; `connection` numbers the pulses; and `reading` puts the steps in order.
"""
