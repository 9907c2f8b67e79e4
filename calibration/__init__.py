"""Fitting model parameters to measurements with Optuna."""
