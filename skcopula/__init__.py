"""Copula models of credit default as scikit-learn estimators."""

__version__ = "0.1.0"
