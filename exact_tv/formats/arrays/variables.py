"""The named arrays of a file, whichever program saved it."""

from __future__ import annotations

from exact_tv.errors import InputError
from exact_tv.formats.arrays.entries import ShapeCheck, Variables, check_shape
from exact_tv.formats.arrays.matlab import mat_variables
from exact_tv.formats.arrays.numpy_files import npz_variables
from exact_tv.formats.arrays.octave import octave_variables
from exact_tv.formats.reading.files import Input
from exact_tv.formats.reading.text import line_blocks, marked_encoding
from exact_tv.limits import MAX_FILE_BYTES

KINDS_WITH_VARIABLES = ("npz", "mat", "octave")


def read_variables(file: Input, kind: str, check: ShapeCheck = check_shape) -> Variables:
    """`check` sees each array's shape before the array is read."""
    if kind == "octave":
        text = "".join(line_blocks(file.blocks(), marked_encoding(file.start), file.name, MAX_FILE_BYTES))
        variables = octave_variables(text, file.name, check)
    else:
        variables = (mat_variables if kind == "mat" else npz_variables)(file.whole(), file.name, check)
    if not variables:
        raise InputError(f"{file.name} has no variables")
    return variables
