"""The two kinds of distribution, built exactly from what a user has."""

from exact_tv.distributions.gaussian import Gaussian
from exact_tv.distributions.product import Product

__all__ = ["Gaussian", "Product"]
