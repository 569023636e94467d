"""The standard library's statistics.NormalDist.overlap, which is for one dimension.

exact-tv audit examples/adapters/normal_dist.py:overlap --quantity overlap --max-dim 1
"""

from math import sqrt
from statistics import NormalDist


def overlap(mean1, cov1, mean2, cov2):
    if len(mean1) > 1 or not (cov1[0, 0] and cov2[0, 0]):
        raise NotImplementedError("NormalDist.overlap takes one dimension and positive variances")
    p = NormalDist(mean1[0], sqrt(cov1[0, 0]))
    q = NormalDist(mean2[0], sqrt(cov2[0, 0]))
    return p.overlap(q)
