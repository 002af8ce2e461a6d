"""Fitting a model to labelled spectra."""
