"""One fit, as text, as a notebook table and as figures."""
