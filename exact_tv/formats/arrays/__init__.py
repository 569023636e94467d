"""Vectors and matrices in the files of NumPy, MATLAB and Octave."""
