"""Putting problems to a target, judging its answers, and searching for its worst and simplest failures."""
