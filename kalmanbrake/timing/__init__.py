"""From par and tim files to a `Pulsar`, and from a fit back to a par file.

Only this package knows PINT, libstempo, par text and extended precision. `syntax` parses the text, and `meaning` reads
it as tempo2 does. `pint_reader` or `tempo2_reader` works out each TOA's phase, with the clocks and ephemerides of
`sites`. `reading` puts the steps in order.
"""
