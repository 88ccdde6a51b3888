"""Density estimators: mixture margins and D-vines."""
