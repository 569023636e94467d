"""The package gx2 (pip install gx2), with its default tolerances.

exact-tv audit examples/adapters/with_gx2.py:tv --rel-tol 1e-4 --no-strict --max-dim 3
exact-tv audit examples/adapters/with_gx2.py:bayes_error --quantity bayes-error --prior 0.01 --max-dim 3
exact-tv audit examples/adapters/with_gx2.py:sf --quantity chi-square-sf --rel-tol 1e-6 --abs-tol 1e-10
"""

import gx2
import numpy as np


def cdf(x, weights, df, noncentrality, sigma, offset, side="lower"):
    return gx2.cdf(x, weights, df, noncentrality, sigma, offset, side=side)


def sf(*arguments):
    return cdf(*arguments, side="upper")


def bayes_error(mean1, cov1, mean2, cov2, prior=0.5):
    try:
        boundary = gx2.norm_class_opt_bd(mean1, cov1, mean2, cov2, prior, 1 - prior)
    except np.linalg.LinAlgError:
        raise NotImplementedError("gx2 inverts both covariances") from None
    return gx2.norm_err(mean1, cov1, mean2, cov2, boundary, prior, 1 - prior)


def tv(mean1, cov1, mean2, cov2):
    return 1 - 2 * bayes_error(mean1, cov1, mean2, cov2)
