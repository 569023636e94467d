"""The objects of "Approximating the Total Variation Distance between Gaussians", over the rationals.

The folders follow the paper's sections, and hold its algorithms too. The names here are the toolkit, in
which nothing is rounded. Numbers are taken as everywhere in exact_tv, and come back as Fractions.

>>> coin = Ratio.of(p=["1/2", "1/2"], q=["1/4", "3/4"])
>>> three = independent_product(coin, coin, coin)
>>> tv_functional(three)
Fraction(11, 32)
>>> extension_distance(three, discretize(three, Partition(gamma="1/2", delta="1/2")))
Fraction(0, 1)
"""

from exact_tv.paper.section3_ratios.dis_prod_tv import dis_prod_tv
from exact_tv.paper.section3_ratios.extension import extension_distance
from exact_tv.paper.section3_ratios.partition import Cell, Partition, discretize
from exact_tv.paper.section3_ratios.ratio import Ratio, independent_product, tv_functional
from exact_tv.paper.section4_gaussians.lower_bounds import diagonal_lower_bound, gaussian_lower_bound

__all__ = [
    "Cell",
    "Partition",
    "Ratio",
    "diagonal_lower_bound",
    "dis_prod_tv",
    "discretize",
    "extension_distance",
    "gaussian_lower_bound",
    "independent_product",
    "tv_functional",
]
