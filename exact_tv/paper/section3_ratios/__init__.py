"""Ratios, their discretization and the extension distance, and `alg-dis-prod-tv` built on them."""
