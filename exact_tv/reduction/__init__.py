"""From two Gaussians to a diagonal pair, with a proved bound on what that changes.

`support`, `rank`, `definiteness`, `residual` and `factored` prove.
`basis`, `newton` and `factoring` only choose.
"""
