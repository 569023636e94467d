"""From tables of samples to the sums that a Gaussian is fitted to."""
