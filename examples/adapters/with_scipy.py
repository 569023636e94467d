"""SciPy's noncentral chi-square distribution, which is the generalized one with a single term.

exact-tv audit examples/adapters/with_scipy.py:sf --quantity chi-square-sf --max-dim 1
exact-tv audit examples/adapters/with_scipy.py:cdf --quantity chi-square-cdf --max-dim 1
"""

from scipy.stats import ncx2


def _law(weights, df, noncentrality, sigma, offset):
    if len(weights) > 1 or weights[0] <= 0 or sigma:
        raise NotImplementedError("ncx2 has one term, of positive weight")
    return ncx2(df[0], noncentrality[0], loc=offset, scale=weights[0])


def cdf(x, *law):
    return _law(*law).cdf(x)


def sf(x, *law):
    return _law(*law).sf(x)
