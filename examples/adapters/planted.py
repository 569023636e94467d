"""A right implementation with a planted fault: a relative error of 1e-9 when the distance is below 1e-4.

exact-tv audit examples/adapters/planted.py:tv --rel-tol 1e-12
"""

import right


def tv(mean1, cov1, mean2, cov2):
    distance = right.tv(mean1, cov1, mean2, cov2)
    return distance * (1 + 1e-9) if distance < 1e-4 else distance
