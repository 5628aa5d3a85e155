"""Fitting, storing and reading forecasts."""
