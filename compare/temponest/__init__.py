"""Driving TEMPONEST (Lentati et al. 2014): its configuration, its process, and its output."""
