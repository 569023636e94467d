"""From two Gaussians to a diagonal pair, with a proved bound on what that changes.

`support`, `definiteness` and `residual` prove. `basis` and `newton` only choose.
"""
