"""From two Gaussians to two discrete products at nearly the same distance (`lem:reduction`).

It is the part that `thm-gauss-det` and `thm-gauss-rand` share.
"""

from exact_tv.methods.discrete_reduction.discrete import Discrete
from exact_tv.methods.discrete_reduction.plan import Sizes, reduce_to_discrete

__all__ = ["Discrete", "Sizes", "reduce_to_discrete"]
