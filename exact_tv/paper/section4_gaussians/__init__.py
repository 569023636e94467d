"""From two Gaussians to two discrete products at nearly the same distance (`lem:reduction`).

It is the part that `thm-gauss-det` and `thm-gauss-rand` share, with the approximate oracle of `thm:error`.
"""
