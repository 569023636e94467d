"""Machine checks of the paper's statements, and of every bound that exact_tv adds to them.

The paper is "Approximating the Total Variation Distance between Gaussians". Run `python -m proofs_check`;
docs/how-it-works/proofs.md says how to read it.
"""
