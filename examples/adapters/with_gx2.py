"""The package gx2 (pip install gx2), with its default tolerances. It computes the Bayes error.

exact-tv audit examples/adapters/with_gx2.py:tv --rel-tol 1e-4 --no-strict --max-dim 3
"""

import gx2
import numpy as np


def bayes_error(mean1, cov1, mean2, cov2):
    try:
        boundary = gx2.norm_class_opt_bd(mean1, cov1, mean2, cov2)
    except np.linalg.LinAlgError:
        raise NotImplementedError("gx2 inverts both covariances") from None
    return gx2.norm_err(mean1, cov1, mean2, cov2, boundary)


def tv(mean1, cov1, mean2, cov2):
    return 1 - 2 * bayes_error(mean1, cov1, mean2, cov2)
