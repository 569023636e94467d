"""Vectors and matrices in the files of NumPy and MATLAB."""
