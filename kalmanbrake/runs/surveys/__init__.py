"""Many pulsars: finding them, fitting each, their table, and their population."""
