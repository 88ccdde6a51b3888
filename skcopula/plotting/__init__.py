"""Plots of fitted models, in the manner of scikit-learn's displays."""
