"""Any number of proved digits of the distance between two Gaussians, by a contour integral in Arb.

docs/how-it-works/contour.md has the mathematics. `sketch`, `paths` and `planning` only choose, in
floating point, and an audit can skip them. The other modules prove.
"""

from exact_tv.methods.contour.refinement import enclose_gaussians

__all__ = ["enclose_gaussians"]
