"""Proved total variation distances between Gaussians and between discrete products."""

__version__ = "0.1.0"
