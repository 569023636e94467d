"""The bounds that exact_tv rests on beyond the paper, under the labels that its docstrings name."""
