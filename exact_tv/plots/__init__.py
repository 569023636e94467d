"""The pictures of `--plot`, drawn with matplotlib. They illustrate, in doubles, and prove nothing."""
