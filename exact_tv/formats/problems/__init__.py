"""Problem files, and problems given as four arrays."""

from exact_tv.formats.problems.loaded import LoadedProblem
from exact_tv.formats.problems.problem_files import load_problem, problem_to_json

__all__ = ["LoadedProblem", "load_problem", "problem_to_json"]
