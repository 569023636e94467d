"""Any number of proved digits of the distance between two Gaussians, by a contour integral in Arb.

docs/how-it-works/contour.md has the mathematics. The folder `choosing` works in floating point, and an
audit can skip it. The other modules prove.
"""

from exact_tv.methods.contour.gaussians import enclose_gaussians, enclose_quadratic

__all__ = ["enclose_gaussians", "enclose_quadratic"]
