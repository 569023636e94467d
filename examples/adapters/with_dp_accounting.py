"""The Gaussian mechanism's delta by dp_accounting (pip install dp-accounting), with its defaults.

exact-tv audit examples/adapters/with_dp_accounting.py:composed --quantity privacy-delta --epsilon 1 \\
    --family threshold-shift
"""

from math import hypot, sqrt

import numpy as np
from dp_accounting.pld.privacy_loss_distribution import from_gaussian_mechanism
from dp_accounting.pld.privacy_loss_mechanism import GaussianPrivacyLoss

STEPS = 100


def _noise_multiplier(mean1, cov1, mean2, cov2):
    """The noise's standard deviation, over the distance between the means."""
    noise = cov1[0, 0] * np.eye(len(mean1))
    if not (
        cov1[0, 0] and np.array_equal(cov1, noise) and np.array_equal(cov2, noise) and any(mean1 != mean2)
    ):
        raise NotImplementedError("the Gaussian mechanism has two means, and one multiple of I for its noise")
    return sqrt(cov1[0, 0]) / hypot(*(mean1 - mean2))


def analytic(*pair, epsilon):
    """The closed form."""
    return GaussianPrivacyLoss(_noise_multiplier(*pair)).get_delta_for_epsilon(epsilon)


def composed(*pair, epsilon):
    """An upper estimate, for STEPS releases with sqrt(STEPS) times the noise, which have the same delta."""
    step = from_gaussian_mechanism(_noise_multiplier(*pair) * sqrt(STEPS))
    return step.self_compose(STEPS).get_delta_for_epsilon(epsilon)
