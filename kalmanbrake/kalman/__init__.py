"""Linear state-space systems: arrays in, arrays out.

The system is dx = A x dt + dB, with an upper-triangular drift A and cov(dB) = W dt. Its first state is observed in
white noise. `plain` and `steps` say what is computed; `batch` and `tables` compute the same, fast.
"""
