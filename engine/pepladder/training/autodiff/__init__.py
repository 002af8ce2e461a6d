"""Automatic differentiation and the optimiser. Nothing here knows of spectra."""
