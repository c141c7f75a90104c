"""Fitting a model, validating it, and scoring it on labelled recordings."""
