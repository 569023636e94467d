"""The two main theorems, as the methods "paper" and "randomized"."""
