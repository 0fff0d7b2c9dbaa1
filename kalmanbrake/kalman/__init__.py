"""Linear state-space systems: arrays in, arrays out.

The system is dx = A x dt + dB, with cov(dB) = W dt and a drift A that is triangular apart from 2 × 2 blocks. `systems`
says how it is observed. `plain` and `steps` say what is computed; `batch` and `tables` compute the same, fast.
"""
