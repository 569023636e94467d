"""The statements of "Approximating the Total Variation Distance between Gaussians", under its own labels."""
