"""One module a command, found by its name.

Each has a docstring, which is its help, `add_arguments(parser)` and `run(arguments) -> exit status`.
Each imports heavy libraries only inside `run`.
"""
